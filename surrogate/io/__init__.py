"""Users' files: reading networks and sweeps, and exporting models."""
