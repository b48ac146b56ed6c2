import pytest

from failfast.analysis import TECHNIQUES
from failfast.minweight._settings import MinweightSettings
from failfast.sampling._settings import SamplingSettings
from failfast.splitting._settings import SplittingSettings
from failfast.study._config import SMALLEST

SAMPLING = SamplingSettings(shards=100, effort=3600)
SPLITTING = SplittingSettings(seeds=12, repeats=3, max_decodes=10**6)


def scaled(settings, scale):
    (technique,) = (each for each in TECHNIQUES if each.settings is type(settings))
    return technique.scaled(settings, scale)


@pytest.mark.parametrize("scale", [0.001, 0.01, 0.25, 1, 4])
def test_the_work_is_in_proportion(scale):
    sampling, splitting = scaled(SAMPLING, scale), scaled(SPLITTING, scale)
    assert sampling.shards * sampling.effort == pytest.approx(360_000 * scale)
    decodes = splitting.seeds * splitting.repeats * splitting.max_decodes
    assert decodes == pytest.approx(36e6 * scale)


def test_a_larger_scale_keeps_the_jobs_that_are_done():
    assert scaled(SAMPLING, 3) == SamplingSettings(shards=300, effort=3600)
    assert scaled(SPLITTING, 2) == SplittingSettings(seeds=24, repeats=3, max_decodes=10**6)


@pytest.mark.parametrize("scale", [SMALLEST, 1e-300])
def test_a_tiny_scale_leaves_few_jobs_that_still_do_something(scale):
    sampling, splitting = scaled(SAMPLING, scale), scaled(SPLITTING, scale)
    assert (sampling.shards, splitting.seeds, splitting.repeats) == (1, 3, 1)
    assert sampling.effort >= 3
    assert splitting.max_decodes == 400
    assert scaled(MinweightSettings(), scale).effort == 10


def test_scaling_down_never_adds_work():
    for settings in (
        SamplingSettings(shards=1, shots=50, effort=0.1),
        MinweightSettings(batches=1, effort=1, trials=0),
        SplittingSettings(seeds=2, max_decodes=200),
    ):
        assert scaled(settings, 0.01) == settings
