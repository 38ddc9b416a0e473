"""The project: what to simulate, over which box, and to what tolerance."""
