"""What the numerical curve solvers share: x·(I − Q)⁻¹ at many frequencies, and its jumps and corners."""
