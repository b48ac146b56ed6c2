"""How the rate follows each source of noise."""
