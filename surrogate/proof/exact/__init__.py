"""The proof of N / D in exact arithmetic. It shares no numerics with the fit or the other proofs.

`polynomials` turns the stored numbers into integers, `positivity` decides a polynomial matrix on a
box, and `checker` puts the two together.
"""
