"""The forms in which Python callers may give a source and its options."""

import os
from collections.abc import Iterable
from typing import TypeAlias

File: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]
Indices: TypeAlias = str | int | Iterable[int]
