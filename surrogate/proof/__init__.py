"""Proving stability and passivity, or finding where they fail."""
