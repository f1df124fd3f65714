"""The built-in solvers, one entry point each."""
