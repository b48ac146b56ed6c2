"""A fingerprint changes with anything that can change an answer, and with nothing else."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import sinter

from exact import repetition
from failfast.decoders import Decoded, DecoderSpec, Matching, fingerprint

PLUG_IN = """
import dataclasses, enum, functools, logging, os, re
import numpy as np
import sinter
import parts.near

log = logging.getLogger(__name__)

class Mode(enum.Enum):
    FAST = 1

@dataclasses.dataclass
class Options:
    names: frozenset = frozenset({"a", "b", "c", "d"})
    mode: Mode = Mode.FAST
    pattern: object = re.compile("D[0-9]+")
    weights: str = "weights.txt"
    tally: str = "tally.txt"

@functools.cache
def width(count):
    return (count + 7) // 8

class Mine(sinter.Decoder):
    __slots__ = ("options",)

    def __init__(self):
        self.options = Options()

    def compile_decoder_for_dem(self, *, dem):
        log.debug("limit %s", parts.near.limit() + 1)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        with open(self.options.tally, "a") as tally:
            tally.write("called")
        shape = len(bit_packed_detection_event_data), width(1)
        return np.full(shape, int(os.environ["ANSWER"]), dtype=np.uint8)

def decoders():
    return {"mine": Mine()}
"""
FILES = {
    "mine.py": PLUG_IN,
    "parts/__init__.py": "",
    "parts/near.py": "def limit():\n    from . import far\n    return far.LIMIT + 1\n",
    "parts/far.py": "LIMIT = 1\n",
    "weights.txt": "1\n",
    "unrelated.py": "x = 1\n",
}
PROGRAM = """
import sys
from failfast import System
from failfast.decoders import DecoderSpec, fingerprint
system = System.from_matrices([[1, 1, 0], [0, 1, 1]], action=[[1, 0, 0]])
print(fingerprint(DecoderSpec("mine:decoders"), lambda: system))
"""


def of(decoder):
    return fingerprint(decoder, lambda: repetition(5))


@pytest.fixture
def afresh(tmp_path, monkeypatch):
    """The plug-in's fingerprint, with its modules imported anew."""
    (tmp_path / "parts").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("ANSWER", "0")

    def forget():
        for name in ("mine", "parts", "parts.near", "parts.far"):
            sys.modules.pop(name, None)

    yield lambda: forget() or of(DecoderSpec("mine:decoders"))
    forget()


@pytest.mark.parametrize("name", FILES)
def test_an_edit_to_any_file_that_the_decoder_uses_is_noticed(afresh, tmp_path, name):
    before = afresh()
    assert before is not None
    assert afresh() == before
    (tmp_path / name).write_text(FILES[name] + "y = 2\n")
    assert (afresh() == before) == (name == "unrelated.py")


def test_other_answers_are_noticed_whatever_their_cause(afresh, monkeypatch):
    before = afresh()
    monkeypatch.setenv("ANSWER", "1")
    assert afresh() != before


def test_code_that_was_edited_and_not_imported_again_is_not_taken_for_the_new(afresh, tmp_path):
    afresh()
    (tmp_path / "parts/near.py").write_text(FILES["parts/near.py"].replace("+ 1", "+ 2"))
    assert of(DecoderSpec("mine:decoders")) != afresh()


@pytest.mark.slow
@pytest.mark.usefixtures("afresh")
def test_it_is_the_same_in_every_process():
    def run(seed):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        return subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)

    assert run("1") == run("2") != "None\n"


class Wrapper:
    key = "wrapper"

    def __init__(self, inner):
        self.inner = inner

    def decode(self, syndromes):
        return Decoded(observables=syndromes[:, :1] * 0, valid=np.ones(len(syndromes), bool))


@pytest.mark.parametrize(
    "setting",
    [
        lambda k: SimpleNamespace(deep=SimpleNamespace(beam=[{"width": k}])),
        lambda k: np.arange(5000) == 2500 + k,
        lambda k: lambda x: x + k,
        lambda k: eval(f"lambda x: x + {k}", {"__name__": "__main__"}),
        lambda k: eval("lambda x: x + LIMIT", {"__name__": "__main__", "LIMIT": k}),
        lambda k: np.random.default_rng(k),
        lambda k: Matching(repetition(5), prior=0.01 * k),
    ],
)
def test_a_setting_that_changes_none_of_the_fixed_answers_is_noticed(setting):
    first, again, other = (of(Wrapper(setting(k))) for k in (1, 1, 2))
    assert None is not first == again != other


def test_the_settings_of_an_extension_class_are_read():
    tesseract = pytest.importorskip("tesseract_decoder")
    decoder = tesseract.make_tesseract_sinter_decoders_dict()["tesseract"]
    before = of(decoder)
    assert None is not before == of(decoder)
    decoder.pqlimit += 1
    assert of(decoder) != before


def test_state_that_cannot_be_read_gives_none():
    assert of(Wrapper(threading.Lock())) is None


def test_sinters_decoders_differ():
    names = ["pymatching", "pymatching-correlated", "vacuous"]
    assert len({of(sinter.BUILT_IN_DECODERS[name]) for name in names} - {None}) == 3


def test_our_own_decoders_need_no_system():
    specs = [DecoderSpec(), DecoderSpec("relay"), DecoderSpec("relay", {"legs": "3"})]
    assert len({fingerprint(spec, pytest.fail) for spec in specs} - {None}) == 3
