"""Matching that knows nothing of loss: the baseline for a decoder that does."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from failfast.core import InputError
from failfast.decoders._cost import CostModel
from failfast.decoders._matching import Matching
from failfast.decoders._offers import Offers
from failfast.decoders._rows import decoded_sectors
from failfast.system import System

_FAINT = 1e-9
"""The factor on the errors that only loss makes. Without them a syndrome may have no matching."""


class LossBlind(Matching):
    """Plain matching on the model without loss. It ignores the flags, so a lost result is a coin.

    Args:
        system: A decoding problem with atom loss.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        model: It must be None: the model is the system's own.
        table: A syndrome that so few faults explain is answered exactly instead (0).
        min_gap: As for `Matching`.

    Examples:
        >>> system = failfast.load_system("rs3-loss")
        >>> failfast.LossBlind(system).key
        'loss-blind(prior=0.001)'
    """

    _name = "loss-blind"

    def offers(self) -> Offers:
        """Its cost."""
        return super().offers()

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        return super()._cost(replace(system, heralds=system.heralds[:0]))

    def _assumed(self, system: System) -> System:
        if not (model := system.model) or not model.law:
            raise InputError(f"{system.name} has no loss for loss-blind to ignore: use matching")
        assert system.law
        # The terms of the circuit's own noise come first, and those that stand for loss after them.
        own = system.law.table.shape[0] - bool(system.seed_bits)
        factors = np.where(np.arange(model.law.table.shape[0]) < own, 1, _FAINT)
        sectors = (
            replace(each, detectors=np.setdiff1d(each.detectors, model.heralds))
            for each in decoded_sectors(model)
        )
        return replace(
            model,
            law=model.law.with_table(scipy.sparse.diags_array(factors) @ model.law.table),
            sectors=tuple(sectors),
            heralds=model.heralds[:0],
        )
