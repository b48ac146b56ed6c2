"""Names that cluster/_guard.py and study/_analyze.py are about to stop using."""

from typing import Any

from failfast.decoders._protocol import Decoded

Counted = Screened = Decoded


def iterations_of(parts: Any) -> Any:
    return [part.iterations for part in parts if part.iterations is not None]


def reads_other_sector(*arguments: Any) -> bool:
    return True
