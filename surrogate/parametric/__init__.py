"""The model forms over a design box, and fitting them to samples."""
