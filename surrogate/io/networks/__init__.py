"""The network data in one file: Touchstone, CITI, MDIF and CSV."""
