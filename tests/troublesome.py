"""Plug-ins that misbehave, named as `troublesome:decoders` with the option name=WHAT-WHEN."""

import ctypes
import faulthandler
import os
import sys
import time

from plugins import Lookup


def _print():
    print("chatter from Python")
    ctypes.CDLL(None).printf(b"chatter from C")


TROUBLES = {
    "crashes": lambda: (faulthandler.disable(), ctypes.string_at(0)),
    "quits": lambda: sys.exit(0),
    "vanishes": lambda: os._exit(0),
    # It keeps the interpreter lock, as C++ may, so no signal handler and no thread can run.
    "hangs": lambda: [ctypes.PyDLL(None).sleep(600) for _ in range(9)],
    "prints": _print,
}
if trouble := os.environ.get("TROUBLE_ON_IMPORT"):
    TROUBLES[trouble]()


class Troubled(Lookup):
    def __init__(self, what, when):
        self.what, self.when = what, when

    def compile_decoder_for_dem(self, *, dem):
        if self.when in ("built", "always"):
            TROUBLES[self.what]()
        return super().compile_decoder_for_dem(dem=dem)

    def before(self, syndromes):
        if self.when in ("called", "always"):
            TROUBLES[self.what]()


class Slow(Lookup):
    def before(self, syndromes):
        time.sleep(0.05 * len(syndromes))


def decoders():
    whens = ("built", "called", "always", "never")
    troubled = {f"{what}-{when}": Troubled(what, when) for what in TROUBLES for when in whens}
    return troubled | {"slow": Slow()}
