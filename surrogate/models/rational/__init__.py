"""Rational functions at one design point: pole-residue and state-space models."""
