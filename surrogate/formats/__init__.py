"""Files: network data, the model file, and exports."""
