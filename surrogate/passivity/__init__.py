"""Proving stability and passivity, and enforcing them."""
