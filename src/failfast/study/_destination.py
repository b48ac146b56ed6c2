"""Whether a run may write in a folder."""

from collections.abc import Iterable
from pathlib import Path

from failfast.analysis import STAGES
from failfast.cluster import LEDGER_FILE
from failfast.core import InputError
from failfast.study._outputs import check_outputs
from failfast.study._study import STOP_FILE, STUDY_FILE, read_study_file

_WRITTEN = (
    *(f"{top}/{stage}" for top in ("work", "checkpoints", "logs") for stage in STAGES),
    *(f"{top}/{job}" for top in ("work", "logs") for job in ("settled", "rounds", "concluded")),
    *("work/studies", "checkpoints/systems", "checkpoints/run-*", "logs/report", "logs/paper"),
    *("logs/snakemake.log", "logs/results.log", f"logs/{LEDGER_FILE}", STOP_FILE),
)
"""Where a run writes, besides its store and its report."""


def check_folder(folder: Path, names: Iterable[str] = ()) -> None:
    """Refuse the folder of an old release, and one in which a run would overwrite a user's file."""
    for path in (folder, *(folder / top for top in ("work", "checkpoints", "logs"))):
        nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, and the output needs a folder there")
    if (folder / STUDY_FILE).exists():
        read_study_file(folder / STUDY_FILE)
    elif taken := next((path for name in _WRITTEN for path in folder.glob(name)), None):
        raise InputError(f"failfast did not write {taken}: choose another output folder")
    check_outputs(folder, names)
