"""One source for many systems, and what the name of each says of it."""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from failfast.analysis import Case
from failfast.catalog import CATALOG_NAME
from failfast.core import InputError, Metadata
from failfast.readers import SystemSpec, metadata_of

_RANGE = re.compile(r"(bb|ut|rt|rs)(\d{1,4})\.\.(\d{1,4})(?:\.\.(\d{1,4}))?(-\w+)", re.IGNORECASE)
_DISTANCE = re.compile(r"(?<![A-Za-z0-9])d(\d{1,4})(?![A-Za-z0-9])")
_TELLING_OPTIONS = ("decoding", "noise", "loss", "lost_readout", "perfect", "basis", "postselect")


def expanded(source: str) -> list[str]:
    """The members of a range such as rs5..21-circuit, or the files that a pattern matches."""
    if found := _RANGE.fullmatch(source):
        code, first, last, step, noise = found.groups()
        usual = 6 if code.lower() == "bb" else 2
        if not (distances := range(int(first), int(last) + 1, int(step or 0) or usual)):
            raise InputError(f"the range {source} is empty: write the smaller distance first")
        return [f"{code}{distance}{noise}" for distance in distances]
    if not re.search(r"[*?[]", source) or Path(source).exists() or CATALOG_NAME.fullmatch(source):
        return [source]
    if not (paths := [p for p in glob.glob(source, recursive=True) if Path(p).is_file()]):  # noqa: PTH207
        raise InputError(f"no file matches {source}")
    return sorted(paths, key=_in_natural_order)


def _in_natural_order(path: str) -> list[str | int]:
    """So that d=5 comes before d=11."""
    parts = re.split(r"(?<![.\d])(\d+)(?!\.\d)", path)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def metadata_for(spec: SystemSpec) -> Metadata:
    """From the name, with the options that make another family of the same files."""
    options: Metadata = {key: getattr(spec, key) for key in _TELLING_OPTIONS if getattr(spec, key)}
    options |= {"hold": "+".join(sorted(spec.hold))} if spec.hold else {}
    if name := CATALOG_NAME.fullmatch(spec.source.lower()):
        if not name["size"] or name["width"] or name["y1"]:
            return {}
        return {"code": f"{name['family']}-{name['noise']}", "d": int(name["size"]), **options}
    stem = Path(spec.source).stem
    if not (named := metadata_of(stem)) and (found := _DISTANCE.search(stem)):
        named = {"code": _DISTANCE.sub("d*", stem, count=1), "d": int(found[1])}
    return options | named if named else {}


def with_folders(cases: Sequence[Case]) -> list[Case]:
    """Files of one name take the part of their path that tells them apart."""
    paths = {Path(case.system.source) for case in cases if _is_named_by_its_file(case)}
    stems = Counter(path.stem for path in paths)
    if max(stems.values(), default=0) < 2:
        return list(cases)
    top = os.path.commonpath([path.parent for path in paths])

    def told_apart(case: Case) -> Case:
        if not _is_named_by_its_file(case):
            return case
        path = Path(case.system.source).relative_to(top)
        name = path.with_suffix("").as_posix() if stems[path.stem] > 1 else case.name
        if (
            sum(each.parent == Path(top, path).parent for each in paths if each.stem == path.stem)
            > 1
        ):
            name = path.as_posix()
        folder = {"folder": path.parent.as_posix()} if case.metadata else {}
        return replace(case, name=name, metadata=case.metadata | folder)

    return list(map(told_apart, cases))


def _is_named_by_its_file(case: Case) -> bool:
    path = Path(case.system.source)
    return path.is_absolute() and case.name == path.stem
