"""Named arguments that still answer a misspelling with a suggestion."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def other_keywords(
    check: Callable[[str, object], object],
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Give `check` each keyword that the function does not name, where Python would raise a
    TypeError. It raises an InputError, or else the keyword is ignored.

    A hyphen in a keyword stands for an underscore, as on the command line.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        named = inspect.signature(function).parameters
        call: Callable[..., T] = function

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> T:
            keywords = {name.replace("-", "_"): value for name, value in keywords.items()}
            for name in [name for name in keywords if name not in named]:
                check(name, keywords.pop(name))
            return call(*arguments, **keywords)

        return checked

    return decorate
