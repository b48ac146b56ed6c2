"""The workflow files that ship with the package, and study folders made from them."""

import os
import shutil
from pathlib import Path

from failfast.core import InputError

_STUDY_SNAKEFILE = '''\
"""Runs config/config.yaml through the workflow of the installed failfast."""

import failfast


include: failfast.snakefile()


rule everything:
    default_target: True
    input:
        rules.all.input,
'''


def bundle() -> Path:
    """The folder with the Snakefile: a checkout's own root, or the copy inside a wheel."""
    package = Path(__file__).resolve().parents[1]
    checkout = package.parents[1]
    is_checkout = package.parent.name == "src" and (checkout / "Snakefile").is_file()
    return checkout if is_checkout else package / "_bundle"


def snakefile() -> str:
    """The path of failfast's Snakefile, for `include:` in a Snakefile of your own.

    Returns:
        The path, in the installed package.

    Examples:
        >>> failfast.snakefile().endswith("Snakefile")
        True
    """
    return str(bundle() / "Snakefile")


def init_study(folder: Path) -> None:
    names = ("Snakefile", "config", "profiles", "slurm")
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(f"{folder / taken[0]} exists already, and nothing was written")
    for name in ("config", "profiles"):
        shutil.copytree(bundle() / name, folder / name)
    (folder / "Snakefile").write_text(_STUDY_SNAKEFILE)
    # `--profile slurm` looks in the working directory, not in profiles/.
    (folder / "slurm").symlink_to("profiles/slurm")
