"""What a technique may read to join the results of several runs."""

from collections.abc import Sequence
from typing import Any, Protocol

from failfast.tasks._evidence import Found


class Pool(Protocol):
    """Runs on one system under one decoder. A job that several of them have done counts once."""

    @property
    def runs(self) -> Sequence[Found]: ...

    def by_plan(self, stage: str) -> list[Any]:
        """What a stage that adds up jobs gives for those of each plan, from the plan with most."""

    def again(self, stage: str) -> Any:
        """What a quick stage gives for the parts that are joined so far; None if it declines."""

    def note(self, sentence: str) -> None: ...
