"""Building a surrogate from a simulator, with few calls."""
