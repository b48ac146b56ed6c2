import csv
import re

import numpy as np
import pytest
import stim

from failfast import InputError, System, load_system
from failfast.core import pack
from failfast.decoders import DecoderSpec

MODEL = """
    detector(0, 0, 0, 0, 0) D0
    detector(0, 0, 0, 0, 1) D1
    detector(0, 0, 0, 0, 2) D2
    detector(0, 0, 0, 0, 7) D3
    detector D4
    error(0.1) D0 D1 D2
    error(0.2) D1 L0
    error(0.01) D0 D2
    error(0.3) D3
    error(0.05) D1 D3 L0
    error(0.4) D1 D2 D3
    error(0.1) D4 L0
"""
"""Red, green and blue X, a colourless Z, and one without a label."""


def decoder_of(postselect):
    system = System.from_dem(stim.DetectorErrorModel(MODEL), decoding="xyz", postselect=postselect)
    return DecoderSpec.of("desaturation", {"min_gap": 0}).build(system)


def decibels(p):
    return 10 * np.log10((1 - p) / p)


def test_a_gap_runs_through_the_virtual_nodes():
    """Green leaves by its own edge, which the Y error also makes likelier, or by the triple to the
    virtual node of red and blue, which their pair joins to the boundary."""
    own, around = decibels(0.2 * 0.95 + 0.8 * 0.05), decibels(0.1) + decibels(0.01)
    decoded = decoder_of("0,4").decode(pack([[0, 0, 0, 0, 0], [0, 1, 0, 1, 0]]))
    assert decoded.observables.tolist() == [[0], [1]]
    assert decoded.confidence == pytest.approx([around + own, around - own], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("distance", "without_faults"), [(3, 68.757), (5, 116.173)])
def test_it_gives_the_gaps_of_its_authors_decoder(shared, distance, without_faults):
    file, spec = shared / "published" / f"end2end_d{distance}.stim", DecoderSpec("desaturation")
    with pytest.raises(InputError) as refusal:
        spec.build(load_system(file, decoding="xyz"))
    needed = re.search(r"--postselect (\S+)", str(refusal.value))[1]
    system = load_system(file, decoding="xyz", postselect=needed)
    assert len(system.postselected) == {3: 26, 5: 135}[distance]
    shots = list(csv.DictReader(file.with_name(f"{file.stem}_shots.csv").read_text().splitlines()))
    fired = [[], *(list(map(int, shot["fired_detectors"].split())) for shot in shots)]
    syndromes = pack([np.isin(np.arange(system.detectors), each) for each in fired])
    decoded = spec.with_cut(0).build(system).decode(syndromes)
    gaps = [without_faults, *(float(shot["gap"]) for shot in shots)]
    assert decoded.confidence == pytest.approx(gaps, abs=1e-3)
    assert decoded.observables[1:, 0].tolist() == [int(shot["prediction"]) for shot in shots]


def test_it_names_the_detectors_that_must_be_post_selected():
    with pytest.raises(InputError, match=r"--postselect 0,4$"):
        decoder_of("4")


def test_it_needs_labels():
    with pytest.raises(InputError, match="fifth coordinate"):
        DecoderSpec("desaturation").build(load_system("rs3-circuit", decoding="xyz"))
