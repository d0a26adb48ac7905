"""One file for each file format: bytes to values and back."""
