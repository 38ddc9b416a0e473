"""A model written for other tools."""
