"""Showing on standard error how an analysis narrows its estimate."""

import sys
import time
from typing import Self

from tqdm import tqdm

from failfast.analysis import Case, JobStore, round_result


class Narrowing:
    """A line for each error rate after each round, and in a terminal a bar within the round."""

    def __init__(self, store: JobStore, started: float, *, shown: bool) -> None:
        self._store, self._started, self._shown = store, started, shown
        self._bar = tqdm(
            disable=not (shown and sys.stderr.isatty()),
            leave=False,
            bar_format="{desc} {bar:20} {n} of {total} jobs, {elapsed}",
            total=1,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def update(self, case: Case, done: int, total: int) -> None:
        if done == 1:
            self._bar.reset(total)
            self._bar.set_description_str(case.name)
        self._bar.update()
        if self._shown and done == total:
            result = round_result(self._store, case)
            for answer in map(result.answer, result.rates):
                source = f" ({answer.technique})" if answer.technique else ""
                say(self._started, f"{case.name} at p = {answer.p:g}{source}: {answer}")


def say(started: float, line: str) -> None:
    tqdm.write(f"{time.time() - started:7.1f} s  {line}", file=sys.stderr)
