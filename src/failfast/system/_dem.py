"""SHIM"""

from failfast.circuits._dem import to_dem  # noqa: F401
