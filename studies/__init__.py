"""Design studies on a surrogate."""
