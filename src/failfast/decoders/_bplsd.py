"""BP-LSD, from the ldpc package."""

from functools import partial

import ldpc

from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._ldpc import LdpcBackEnd
from failfast.decoders._problem import Problem
from failfast.decoders._settings import BpLsdSettings
from failfast.system._system import System


class BpLsd(Adapter[BpLsdSettings]):
    """Min-sum belief propagation, then localized statistics decoding.

    Options: `prior` (the system's `p_ref`), `iterations` (30), `scaling` (0.625) and `order` (0).
    """

    _name = "bplsd"

    def _compile(self, system: System) -> Decode:
        order = self._settings.order
        method = "lsd_cs" if order else "lsd_0"
        build = partial(ldpc.BpLsdDecoder, lsd_method=method, lsd_order=order)
        return LdpcBackEnd(Problem.of(system, self._settings.prior), self._settings, build)
