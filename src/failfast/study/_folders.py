"""The results that some folders hold, in their stores or only in their job files."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from failfast.analysis import Result, collect
from failfast.core import InputError
from failfast.store import FORMAT, open_results, reading, store_of
from failfast.study._cases import settled
from failfast.study._merge import merge_studies, named_apart
from failfast.study._study import STUDY_FILE, Study


def results_in(folders: Sequence[Path]) -> list[Result]:
    """Runs that have their job files are pooled. Whatever else is stored comes as it was stored."""
    studies = {folder: _study_in(folder) for folder in dict.fromkeys(folders)}
    runs = [study for study in studies.values() if study]
    if len(studies) == 1 and runs:
        return _latest(runs[0])
    results = merge_studies(runs)
    for folder, study in studies.items():
        pooled = {case.name for case in study.cases} if study else set()
        stored = open_results(folder) if store_of(folder) else {}
        results += [result for name, result in stored.items() if name not in pooled]
    return named_apart(results)


def _latest(study: Study) -> list[Result]:
    """A stored result stands, unless the job files hold other work than it came from."""
    stored = open_results(study.path()) if store_of(study.path()) else {}
    results = dict(stored)
    for case in study.cases:
        now, before = collect(study, case), stored.get(case.name)
        if not before or _work_of(now) != _work_of(before):
            results[case.name] = now
    return list(results.values())


def _work_of(result: Result) -> tuple[object, ...]:
    return result.decoder, result.rates, result.decodes, result.core_seconds, result.unfinished


def _study_in(folder: Path) -> Study | None:
    """None where the store has to do, as when the job files are gone or of an earlier release."""
    if not store_of(folder):
        if not (folder / STUDY_FILE).is_file():
            raise InputError(f"{folder} is neither a results.zarr nor the output folder of a run")
        return _built(folder)
    if not (folder / STUDY_FILE).is_file() or not (folder / "work").is_dir():
        return None
    with reading(folder / STUDY_FILE):
        version = json.loads((folder / STUDY_FILE).read_bytes())["failfast_format"]
    return _built(folder) if version == FORMAT else None


def _built(folder: Path) -> Study:
    """Even a system that no job has begun is in the report, as unfinished."""
    study = Study.open(folder)
    return replace(study, cases=tuple(map(settled, study.cases)))
