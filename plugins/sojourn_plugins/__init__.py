"""The plugins that ship with sojourn. They load through entry points, like any other."""
