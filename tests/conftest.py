import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from failfast.cli._main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public input files, which are not part of the project."""
    folder = os.environ.get("FAILFAST_TEST_DATA")
    if not folder:
        pytest.skip("FAILFAST_TEST_DATA does not name the folder of public input files")
    return Path(folder).resolve()


@pytest.fixture
def cli(capfd):
    """Runs the command in this process. Returns `code`, `out`, `err` and, with --json, `json`."""

    def call(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        parsed = json.loads(out) if "--json" in arguments and not stop.value.code else None
        return SimpleNamespace(code=stop.value.code, out=out, err=err, json=parsed)

    return call
