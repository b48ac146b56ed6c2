"""Direct and fixed-weight sampling, and where to spend shots."""
