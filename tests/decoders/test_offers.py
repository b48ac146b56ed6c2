"""Any decoder may tell the samplers of itself, and none inherits a promise by accident."""

import pytest

import failfast
from exact import repetition
from failfast import CorrelatedMatching, CostModel, Matching, Offers, Relay, SinterDecoder
from failfast.decoders import StandIn, cost_of, offers_of, pace_of, pairing_of, spec_of

SYSTEM = repetition(5)


def changed(kind):
    """Decoders that are built on one of this kind, and may answer otherwise."""

    class Subclass(kind):
        pass

    class Forwarder:
        def __getattr__(self, name):
            return getattr(kind(SYSTEM), name)

    class Copier:
        def __init__(self):
            plain = kind(SYSTEM)
            vars(self).update(vars(plain), offers=plain.offers)

    patched = kind(SYSTEM)
    patched.decode = pytest.fail
    return [Subclass(SYSTEM), Forwarder(), Copier(), patched]


@pytest.mark.parametrize("kind", [Matching, Relay, failfast.BpLsd])
def test_no_promise_is_inherited(kind):
    own = offers_of(kind(SYSTEM))
    assert own.pairing or own.hasty
    for decoder in changed(kind):
        for offers in (offers_of(decoder), offers_of(StandIn(lambda each=decoder: each))):
            assert (offers.pairing, offers.screen, offers.hasty, offers.pace) == (None,) * 4
        assert spec_of(decoder, SYSTEM) is None


def test_only_plain_matching_is_exact():
    assert pairing_of(StandIn(lambda: Matching(SYSTEM))).exact
    assert not pairing_of(CorrelatedMatching(SYSTEM)).exact
    assert not pairing_of(Matching(SYSTEM, table=1)).exact
    assert pairing_of(SinterDecoder(SYSTEM, "pymatching")) is None


class Mine:
    """Relay under another name, which vouches for Relay's copies."""

    key = "mine"

    def __init__(self, system):
        self.inner = Relay(system)

    def decode(self, syndromes):
        return self.inner.decode(syndromes)

    def offers(self):
        theirs = self.inner.offers()
        return Offers(cost=CostModel(fixed=1e-5), hasty=theirs.hasty, pace=theirs.pace)


def test_a_users_decoder_makes_offers_as_ours_do():
    counted = StandIn(lambda: Mine(SYSTEM))
    assert cost_of(counted, SYSTEM).fixed == 1e-5
    assert pace_of(counted) == pace_of(Relay(SYSTEM))
    syndromes = SYSTEM.checks.flips(failfast.system.FaultSets.from_lists([[0], [1, 3]]))
    assert offers_of(counted).hasty(50).decode(syndromes).iterations.min() >= 1
    assert counted.decodes == 2


def test_a_hasty_copy_needs_its_pace():
    with pytest.raises(TypeError, match="together"):
        Offers(hasty=Relay(SYSTEM).offers().hasty)
