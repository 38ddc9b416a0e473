"""Simulator backends, one to a file, behind one protocol."""
