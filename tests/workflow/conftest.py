import pytest

from slurm_runs import GatedRun


@pytest.fixture
def gated(tmp_path):
    """Makes a `GatedRun`, and ends it afterwards."""
    made = []

    def make(*arguments, **execution):
        made.append(GatedRun.prepare(tmp_path / f"study-{len(made)}", *arguments, **execution))
        return made[-1]

    yield make
    for each in made:
        each.end()
