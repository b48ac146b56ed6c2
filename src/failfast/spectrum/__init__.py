"""The transform from f(w) to P(p), ansatzes, fits and intervals."""
