"""The `polynomial` form: N / D with Chebyshev coefficients, from scattered samples."""
