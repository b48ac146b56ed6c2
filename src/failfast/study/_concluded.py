"""Each system's conclusions as one file, and the store and the report that are joined from those.

The file is a zipped output folder, with a store and the figures of that system alone. Making it is
what costs, and is a job of its own.
"""

import json
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from failfast.analysis import Case, Result, collect, seen_together
from failfast.core import StoreError, write_output
from failfast.report import Report, figure_files
from failfast.store import STORE, DamagedError, open_results, reading, replacing, write_text
from failfast.study._jobs import attempt
from failfast.study._outputs import add_to_store
from failfast.study._study import Study

_INDEX = "work/concluded/stored.json"


def conclude(study: Study, draft: Case) -> str:
    """Returns the answers, for its log."""
    with attempt(study.case_scratch(draft)), tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        add_to_store(folder, [_whole_result(study, draft)])
        (result,) = open_results(folder).values()
        report = Report(folder, [result])
        for figure in report.figures:
            if figure.endswith(f"-{draft.slug}"):
                report.write_figure(figure)
        with replacing(study.conclusion_file(draft)) as path, zipfile.ZipFile(path, "w") as archive:
            for file in folder.glob("[!.]*/**/[!.]*"):
                archive.write(file, file.relative_to(folder))
    return "\n".join(f"{result.name} at p = {p:g}: {result.answer(p)}" for p in result.rates)


def _whole_result(study: Study, draft: Case) -> Result:
    try:
        result = collect(study, study.settle(draft))
        if draft.goal and result.unfinished:
            raise StoreError(f"job files of {draft.name} have gone. Run again to rebuild them")
    except StoreError:
        if draft.goal:
            study.goal_file(draft).unlink(missing_ok=True)
        raise
    return result


def store_conclusions(study: Study) -> str:
    """Reads and writes only the conclusions that the store does not hold as they are now."""
    files = {case.name: study.conclusion_file(case) for case in study.cases}
    marks = {name: f"{file.name} {file.stat().st_mtime_ns}" for name, file in files.items()}
    held = _held(study)
    stored = open_results(study.path()) if held else {}
    same = {name for name in files if name in stored and held.get(name) == marks[name]}
    # Its family may have taken a system's rate per round, which a changed family can give back.
    alone = [
        stored[name] if name in same and stored[name].grows_with_rounds else _read(file)
        for name, file in files.items()
    ]
    changed = [
        result
        for result in seen_together(alone)
        if result.name not in same
        or result.grows_with_rounds != stored[result.name].grows_with_rounds
    ]
    if changed:
        add_to_store(study.path(), changed)
    write_text(study.path(_INDEX), json.dumps({"written": _written_at(study), "marks": marks}))
    return f"Stored {len(changed)} systems; {len(files) - len(changed)} were unchanged."


def copy_figures(study: Study, report: Report, names: Iterable[str]) -> None:
    """Those that are missing or outdated, if their system's job has drawn them."""
    cases = {case.slug: case for case in study.cases}
    for name in names:
        if (case := cases.get(name.partition("-")[2])) and not report.has_figure(name):
            # The report draws whatever is still missing.
            with (
                suppress(KeyError, OSError, zipfile.BadZipFile),
                zipfile.ZipFile(study.conclusion_file(case)) as archive,
            ):
                for file in figure_files(name):
                    write_output(study.path(file), archive.read(file))


def _read(path: Path) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        with reading(path), zipfile.ZipFile(path) as archive:
            archive.extractall(folder, [n for n in archive.namelist() if n.startswith(STORE)])
        if not Path(folder, STORE).is_dir():
            raise DamagedError(path, "it holds no results")
        (result,) = open_results(folder).values()
    return result


def _held(study: Study) -> Mapping[str, object]:
    """Nothing is known of a store that has been written since."""
    with suppress(OSError, ValueError):
        index = json.loads(study.path(_INDEX).read_bytes())
        if index["written"] == _written_at(study):
            return dict(index["marks"])
    return {}


def _written_at(study: Study) -> int:
    return study.path(STORE, "zarr.json").stat().st_mtime_ns
