"""The certified root model of one network."""
