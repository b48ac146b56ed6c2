"""BP-OSD, from the ldpc package."""

from typing import Any

import ldpc
import ldpc.mod2

from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._ldpc import LdpcBackEnd
from failfast.decoders._problem import Problem
from failfast.decoders._settings import BpOsdSettings
from failfast.system._system import System


class BpOsd(Adapter[BpOsdSettings]):
    """Min-sum belief propagation, then ordered statistics with a combination sweep.

    Options: `prior` (the system's `p_ref`), `iterations` (100), `scaling` (1) and `order` (10).
    """

    _name = "bposd"

    def _compile(self, system: System) -> Decode:
        return LdpcBackEnd(Problem.of(system, self._settings.prior), self._settings, self._build)

    def _build(self, checks: Any, **bp_options: object) -> Any:
        # ldpc writes out of bounds if the sweep is longer than the columns outside a basis.
        order = min(self._settings.order, checks.shape[1] - ldpc.mod2.rank(checks))
        method = "osd_cs" if order else "osd_0"
        return ldpc.BpOsdDecoder(checks, osd_method=method, osd_order=order, **bp_options)
