"""What the chains cost beside the decoder: the time of a default run over that of its decoding."""

from _measure import show, timed
from failfast.analysis._split import split
from failfast.decoders._spec import DecoderSpec
from failfast.readers._load import load_system


class Timed:
    def __init__(self, decoder):
        self.decoder, self.key, self.seconds = decoder, decoder.key, 0.0

    def decode(self, syndromes):
        decoded, seconds = timed(self.decoder.decode, syndromes)
        self.seconds += seconds
        return decoded


for name in ("rs6-circuit", "rs12-circuit", "bb6-circuit"):
    system = load_system(name)
    decoder = Timed(DecoderSpec.parse(None, []).resolve(system).build(system))
    result, seconds = timed(split, system, decoder, p=1e-5)
    detail = f"{seconds:.1f} s, {result.decodes} calls, P(1e-5) = {result.rate(1e-5)}"
    detail += "" if result.converged else ", not converged"
    show(f"{name}: time of splitting", seconds / decoder.seconds, "its decoder calls", detail)
