"""The ways to divide noise into sources, in a file that the help can import at once."""

GROUPINGS = ("kind", "tag", "qubit", "round")
