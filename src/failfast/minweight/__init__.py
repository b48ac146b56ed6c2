"""Distance, min-weight logicals, symmetries and the optimal onset."""
