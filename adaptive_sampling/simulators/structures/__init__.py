"""The built-in structures: quasi-TEM formulas and transmission-line theory."""
