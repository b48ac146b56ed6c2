"""SHIM"""

from failfast.readers import load_system  # noqa: F401
