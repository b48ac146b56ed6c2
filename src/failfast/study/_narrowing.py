"""Showing on standard error how an analysis narrows its estimate."""

import sys
import time
from typing import Self

from tqdm import tqdm

from failfast.analysis import Result


class Narrowing:
    """A line for each error rate after each round, and in a terminal a bar within the round."""

    def __init__(self, name: str, started: float, *, shown: bool) -> None:
        self._started, self._shown = started, shown
        self._bar = tqdm(
            desc=name,
            disable=not (shown and sys.stderr.isatty()),
            leave=False,
            bar_format="{desc} {bar:20} {n} of {total} jobs, {elapsed}",
            total=1,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def begin_round(self, jobs: int) -> None:
        self._bar.reset(jobs)

    def count_job(self) -> None:
        self._bar.update()

    def end_round(self, result: Result) -> None:
        for answer in map(result.answer, result.rates if self._shown else ()):
            source = f" ({answer.technique})" if answer.technique else ""
            say(self._started, f"{result.name} at p = {answer.p:g}{source}: {answer}")


def say(started: float, line: str) -> None:
    tqdm.write(f"{time.monotonic() - started:7.1f} s  {line}", file=sys.stderr)
