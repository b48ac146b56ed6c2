"""The keys of a config file, and checking values against them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, make_dataclass
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Literal,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
)

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config

from failfast.analysis import TECHNIQUES
from failfast.cluster import ExecutionSettings
from failfast.core import InputError, Metadata, did_you_mean
from failfast.readers import ReadOptions, SystemSpec
from failfast.study._yaml import Bare
from failfast.tasks import Technique, check_precision

T = TypeVar("T")
SECTIONS = {each.name: each for each in TECHNIQUES if each.section}
"""The techniques that have a section in a config."""
_NUMBER = re.compile(r"(?ai)[-+]?((\d+(_\d+)*\.?\d*|\.\d+)(e[-+]?\d+)?|\.inf)")
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True, kw_only=True)
class Common:
    """Keys that stand at the top of a config for all systems, or in one system's entry."""

    decoder: str | tuple[str, ...] | None = None
    """A decoder's name, or a sinter decoder as module:function. By default one that suits. A list,
    such as `[relay, "relay(legs=10)"]`, compares them."""
    decoder_options: dict[str, bool | int | float | str] = field(default_factory=dict)
    """The decoder's settings, and its `prior`."""
    min_gap: float | None = None
    """Discard shots whose confidence is under so many decibels. Rates are per kept shot."""
    rates: tuple[float, ...] = ()
    """The physical error rates to report. By default p_ref, a tenth and a hundredth of it; with
    a `precision`, p_ref alone."""
    precision: float | None = None
    """Work in rounds, as `analyze` does, until each interval is within a factor of 1 + `precision`
    either way. The sections below then set the first round. By default the effort is fixed."""
    max_work: float | None = None
    """With a `precision`, the limit on each system's work in modelled core-seconds: 1,800."""
    confirm: bool = False
    """With a `precision`, spend whatever `max_work` leaves on confirming each rate."""
    target_rate: float | None = None
    """The rate per round for which each family's distance is found: 1e-12."""
    metadata: Metadata = field(default_factory=dict)
    """What a file's name would say in sinter's style, such as the distance `d` and the rounds `r`.
    Systems that differ in nothing else form a family."""
    seed: int = 0
    """The root of all random streams."""

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError(f"seed must not be negative, and is {self.seed}")
        if self.precision is not None:
            check_precision(self.precision)
        if self.max_work is not None and not self.max_work > 0:
            raise InputError(f"max_work must be a positive number, not {self.max_work:g}")
        if self.target_rate is not None and not 0 < self.target_rate < 1:
            raise InputError(f"the target rate must lie between 0 and 1, not {self.target_rate:g}")
        if bad := [rate for rate in self.rates if not 0 < rate < float("inf")]:
            raise InputError(f"rates must be positive, not {bad[0]}")


def _section(technique: Technique) -> tuple[str, Any, Any]:
    kind: Any = technique.settings
    text = technique.section + ("." if technique.required else ", or false.")
    kind = kind if technique.required else kind | Literal[False]
    hint: Any = Annotated[kind, Field(description=text)]
    return technique.name, hint, field(default_factory=technique.settings)


if TYPE_CHECKING:
    Shared = Common
else:
    _SECTIONS = map(_section, SECTIONS.values())
    Shared = make_dataclass("Shared", _SECTIONS, bases=(Common,), frozen=True, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Entry(Shared, SystemSpec):
    """One system with one decoder."""

    name: str | None = None
    """Its name in targets, tables and the report. By default that of its source."""

    def __post_init__(self) -> None:
        Shared.__post_init__(self)
        SystemSpec.__post_init__(self)
        if self.max_work and self.precision is None:
            raise InputError("max_work limits the rounds towards a precision, so it needs one")
        if self.confirm and self.precision is None:
            raise InputError("confirm adds rounds after those towards a precision, so it needs one")


@with_config(ConfigDict(extra="forbid", use_attribute_docstrings=True))
@dataclass(frozen=True, kw_only=True)
class Config(Shared):
    """A failfast study."""

    systems: tuple[str | Entry, ...]
    """The systems to study: for each its source, or an entry with its own settings. A source may
    be a pattern such as `circuits/*.stim`, or a range such as `rs5..21-circuit`."""
    output: str = "results"
    """The folder for everything that the run writes."""
    scale: float | Literal["smallest"] = 1.0
    """A factor on the effort of every technique. `smallest` is for a first look at the paper."""
    figures: tuple[str, ...] = ()
    """Named figures and tables to draw besides those of every report."""
    figure_repeats: dict[str, int] = field(default_factory=dict)
    """For the figures that repeat an experiment, `strategies` (400) and `asymmetric-toric` (10):
    another number of repeats."""
    execution: ExecutionSettings = field(default_factory=ExecutionSettings)
    """Where and how work runs."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scale != "smallest" and not 0 < self.scale < float("inf"):
            raise InputError(f"scale must be positive, not {self.scale}")
        if not self.output:
            raise InputError("output must name a folder")


def json_schema() -> dict[str, Any]:
    schema = TypeAdapter(Config).json_schema()
    # pydantic does not find the docstrings of inherited fields.
    bases = TypeAdapter(
        tuple[Common, ReadOptions], config=ConfigDict(use_attribute_docstrings=True)
    )
    for base in map(bases.json_schema()["$defs"].get, ("Common", "ReadOptions")):
        for keys in (schema["properties"], schema["$defs"]["Entry"]["properties"]):
            for name in keys.keys() & base["properties"].keys():
                keys[name] |= base["properties"][name]
    return schema


def entry_of(spec: SystemSpec, keys: Mapping[str, Any], where: str) -> Entry:
    return validated(Entry, with_sections({**vars(spec), **keys}, ""), where)


def with_sections(values: Mapping[str, Any], where: str) -> dict[str, Any]:
    """With each technique's section as its settings."""
    sections: dict[str, Any] = {}
    for name, technique in SECTIONS.items():
        if _switch(values.get(name)) is False:
            sections[name] = False
        else:
            pilot = technique.pilot if values.get("precision") is not None else {}
            given = mapping(values.get(name), f"{name}{where}")
            sections[name] = validated(technique.settings, {**pilot, **given}, f"{name}{where}")
    return {**values, **sections}


def mapping(value: object, where: str) -> dict[str, Any]:
    """A section of the config; one left empty, or `true`, keeps its defaults."""
    if value is None or _switch(value) is True:
        return {}
    if not isinstance(value, Mapping):
        found = repr(value) if isinstance(value, str) else f"a {type(value).__name__}"
        raise InputError(f"{where} must hold keys and values, not {found}")
    return dict(value)


def validated(kind: type[T], values: Mapping[str, Any], where: str) -> T:
    """An instance of a settings dataclass, or an error that names the key at fault."""
    known = get_type_hints(kind)
    for key in values:
        if key not in known:
            raise InputError(f"unknown key {key!r} in {where}. {did_you_mean(str(key), known)}")
    typed = {key: _with_numbers(value, known[key]) for key, value in values.items()}
    try:
        return _adapter(kind).validate_python(typed)
    except ValidationError as errors:
        error = errors.errors()[0]
        if not error["loc"]:
            raise InputError(f"{where}: {error['msg'].removeprefix('Value error, ')}") from None
        found = error["input"]
        given = f", not {found!r}" if isinstance(found, str | int | float) else ""
        raise InputError(f"{error['loc'][0]} in {where}: {error['msg'].lower()}{given}") from None


_adapters: dict[type, TypeAdapter[Any]] = {}


def _adapter(kind: type[T]) -> TypeAdapter[T]:
    if kind not in _adapters:
        _adapters[kind] = TypeAdapter(kind)
    return _adapters[kind]


def _with_numbers(value: Any, hint: Any) -> Any:
    """With numbers for their text, unless the key takes text. One that takes either, as metadata
    does, leaves in quotes what is in quotes."""
    if isinstance(value, Mapping):
        members = get_args(hint)[1] if get_origin(hint) is dict else hint
        return {key: _with_numbers(each, members) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_numbers(each, hint) for each in value]
    kinds = set(_kinds(hint))
    if str in kinds and not kinds & {int, float}:
        return str(value) if type(value) in (int, float) else value
    if not isinstance(value, Bare if str in kinds else str) or not _NUMBER.fullmatch(value):
        return value
    is_whole = re.fullmatch(r"[-+]?[\d_]{1,99}", value)
    return int(value) if is_whole else float(value.lower().replace(".inf", "inf"))


def _kinds(hint: Any) -> Iterator[Any]:
    yield hint
    for argument in get_args(hint):
        yield from _kinds(argument)


def _switch(value: object) -> object:
    """True or False for the words that say so."""
    return _SWITCHES.get(value.lower(), value) if isinstance(value, str) else value
