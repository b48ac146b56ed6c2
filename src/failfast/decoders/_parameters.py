"""Handing decoder options on to a plug-in."""

import copy
import dataclasses
import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from failfast.core import InputError, did_you_mean

_WORDS = {"true": True, "false": False, "none": None}


def values_of(options: Iterable[tuple[str, str]]) -> dict[str, Any]:
    return {name: _value(text) for name, text in options}


def _value(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)


def arguments_for(function: Callable[..., Any], values: dict[str, Any]) -> dict[str, Any]:
    """Take those values that the function has a parameter for."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # It is compiled, and does not say.
        return {}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {name: values.pop(name) for name in list(values) if takes_any or name in parameters}


def with_attributes(decoder: Any, values: Mapping[str, Any], name: str) -> Any:
    """A copy with these values, of attributes that it has already."""
    if not values:
        return decoder
    public = (each for each in dir(decoder) if not each.startswith("_"))
    known = [each for each in public if not callable(getattr(decoder, each, None))]
    for option in values:
        if option not in known:
            advice = did_you_mean(option, [*known, "prior", "name", "model", "min_gap", "discards"])
            raise InputError(f"{name} has no option {option!r}. {advice}")
    try:
        if dataclasses.is_dataclass(decoder) and not isinstance(decoder, type):
            return dataclasses.replace(decoder, **values)
        decoder = copy.copy(decoder)
        for option, value in values.items():
            setattr(decoder, option, value)
    except (TypeError, ValueError, AttributeError) as error:
        given = ", ".join(f"{option}={value}" for option, value in values.items())
        raise InputError(f"{name} cannot take {given}: {str(error).splitlines()[0]}") from None
    return decoder
