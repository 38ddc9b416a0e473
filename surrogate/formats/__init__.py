"""Released import paths. The code is in `surrogate.io`."""
