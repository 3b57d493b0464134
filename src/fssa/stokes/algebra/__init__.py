"""Linear, bounded and fixed-point solvers. Nothing here is specific to ice."""
