"""Making a model passive at the least cost in accuracy."""
