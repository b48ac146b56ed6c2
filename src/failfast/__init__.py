"""Logical error rates too low to sample.

The names here are the whole public API; everything in a module or package below is private.
"""
