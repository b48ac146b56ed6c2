"""Logical error rates too low to sample."""
