"""Cases with a goal whose system nobody has built yet.

Such a case is named by its system as built, and has its decoder settled. That is work for the
cluster, so the controller plans with a draft, which is named by its source.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from failfast.analysis import Case
from failfast.choice import choose
from failfast.core import InputError, content_hash
from failfast.decoders import DecoderSpec
from failfast.readers import SystemSpec
from failfast.study._digests import built_digest, decoder_digest, system_digest

if TYPE_CHECKING:
    from failfast.system import System

_DRAFT = "source "


@dataclass(frozen=True, kw_only=True)
class Settlement:
    """What a draft lacks."""

    system_digest: str
    decoder: DecoderSpec
    decoder_digest: str
    decoder_grounds: str
    groups: tuple[str, ...]
    p_ref: float

    @classmethod
    def of(cls, draft: Case, system: "System", *, is_kept: bool = True) -> "Settlement":
        """Without `is_kept` it lacks the decoder's digest, which only jobs that are kept need."""
        from failfast.system import groups_that_can_fail

        decoder, grounds = choose(draft.decoder, system)
        for p in draft.rates:
            system.check_p(p)
        return cls(
            system_digest=built_digest(system),
            decoder=decoder,
            decoder_digest=decoder_digest(decoder, lambda: system) if is_kept else "",
            decoder_grounds=grounds,
            groups=groups_that_can_fail(system),
            p_ref=system.p_ref,
        )

    def applied(self, draft: Case) -> Case:
        fields = {name: value for name, value in vars(self).items() if name != "p_ref"}
        return replace(draft, rates=draft.rates or (self.p_ref,), **fields)


def draft_digest(spec: SystemSpec) -> str:
    return _DRAFT + system_digest(spec)


def is_draft(case: Case) -> bool:
    return case.system_digest.startswith(_DRAFT)


def settlement_key(draft: Case) -> str:
    return content_hash(draft.system_digest, str(draft.decoder), draft.code_digest)[:16]


def load_draft(draft: Case) -> "System":
    """Refuses a source that is no longer the one that the draft was made from."""
    system = draft.system.load()
    if draft.system_digest != draft_digest(draft.system):
        raise InputError(f"{draft.system.source} changed after the run began: run again")
    return system
