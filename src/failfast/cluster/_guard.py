"""Ends a worker whose decoder hangs, and finds the syndrome on which a decoder keeps dying.

A crash takes the process with it, so the evidence is kept on disk, and more of it each time that a
task starts again after a crash: first none, then each batch before it is decoded, then
each shot of the batch that was in flight. A decoder is a pure function, so no answer changes.
"""

import faulthandler
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from failfast.cluster._signals import Stopped, is_stopping
from failfast.core import DecoderError, FailfastError, InputError, Packed, content_hash, unpack
from failfast.decoders import Decoded, Decoder, StandIn

_MOST_STARTS = 6
_STDERR = 2


class DecoderRaised(Exception):
    """The decoder raised an exception, which counts as a crash."""


class _Unusable(DecoderError, InputError):
    """A decoder whose fault is bad input wherever it shows."""


class OutOfMemory(FailfastError):
    """A task that may succeed with more memory."""

    def __str__(self) -> str:
        return f"{self.args[0]}, probably for lack of memory: raise memory_mb under execution"


class Guard(StandIn):
    """A decoder that stands in for another during one start of one task."""

    def __init__(
        self, build: Callable[[], Decoder], checkpoint: Path, timeout: float | None
    ) -> None:
        super().__init__(build)
        self._timeout, self._armed_at = timeout, -np.inf
        self._checkpoint = checkpoint
        self._starts, self._batch, self._shot = (
            checkpoint.with_suffix(suffix) for suffix in (".starts", ".batch", ".shot")
        )
        self._suspect: str | None = None
        self._ending = ""
        self.restarts = 0
        """The crashes in a row from this snapshot."""

    def follow_crash(self, steps: int, ending: str) -> None:
        """Gather evidence during this start, which is from the snapshot after so many steps."""
        self._ending = ending
        counted = _read(self._starts)
        self.restarts = counted["restarts"] + 1 if counted.get("steps") == steps else 1
        self._suspect = _read(self._batch).get("hash")
        self._give_up_if_due()
        _write(self._starts, steps=steps, restarts=self.restarts)

    def call(self, decoder: Decoder, syndromes: Packed) -> Decoded:
        if not self.restarts:
            return self._decode(decoder, syndromes)
        batch = content_hash(syndromes)
        if batch != self._suspect:
            _write(self._batch, hash=batch)
            return self._decode(decoder, syndromes)
        return Decoded.joined([self._decode_recorded(decoder, each) for each in syndromes])

    def disarm(self) -> None:
        if self._armed_at > -np.inf:
            faulthandler.cancel_dump_traceback_later()
            self._armed_at = -np.inf

    def forget(self) -> None:
        for path in (self._starts, self._batch, self._shot):
            path.unlink(missing_ok=True)

    def _decode_recorded(self, decoder: Decoder, syndrome: Packed) -> Decoded:
        fired = np.flatnonzero(unpack(syndrome, 8 * len(syndrome))).tolist()
        _write(self._shot, fired=fired)
        try:
            answer = self._decode(decoder, syndrome[None])
        except DecoderRaised as error:
            is_input = isinstance(error.__cause__, InputError)
            _write(self._shot, fired=fired, cause=str(error), is_input=is_input)
            raise
        self._shot.unlink(missing_ok=True)
        return answer

    def _decode(self, decoder: Decoder, syndromes: Packed) -> Decoded:
        # Arming the watchdog costs more than a small batch, hence the slack of a tenth.
        if self._timeout and time.monotonic() - self._armed_at > self._timeout / 10:
            arm_watchdog(1.1 * self._timeout)
            self._armed_at = time.monotonic()
        try:
            return decoder.decode(syndromes)
        except MemoryError:
            raise OutOfMemory("the decoder could not allocate") from None
        except SystemExit as stop:
            raise DecoderRaised(exit_of_decoder(stop)) from None
        except Exception as error:
            if is_stopping.is_set():
                raise Stopped from None
            raise DecoderRaised(error) from error

    def _give_up_if_due(self) -> None:
        if shot := _read(self._shot):
            self.forget()
            detectors = " ".join(f"D{detector}" for detector in shot["fired"]) or "no detectors"
            raise (_Unusable if shot.get("is_input") else DecoderError)(
                f"the decoder keeps failing on the syndrome that fires {detectors}: "
                + shot.get("cause", self._ending)
            )
        self._shot.unlink(missing_ok=True)
        if self.restarts >= _MOST_STARTS:
            self.forget()
            raise DecoderError(
                f"the decoder or its worker failed {self.restarts} times in a row, and not on any "
                f"one syndrome. The last time, {self._ending}"
            )


def arm_watchdog(seconds: float) -> None:
    """It is a C thread, so it ends the process even if a decoder holds the interpreter lock."""
    faulthandler.dump_traceback_later(seconds, exit=True, file=_STDERR)


def exit_of_decoder(stop: SystemExit) -> str:
    """Lets the exit through if it is ours."""
    if isinstance(stop, Stopped):
        raise stop
    return f"it called sys.exit({stop.code!r})"


def _write(path: Path, **evidence: object) -> None:
    """Without an fsync, since this has to outlive only the process."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(evidence))
    except OSError as error:
        raise FailfastError(f"cannot write {path}: {error.strerror}") from error


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError):
        return {}
