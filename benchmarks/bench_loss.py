"""The memory with atom loss: what its flags gain at distance 5, and its rate at distance 11."""

import failfast
from _measure import analyzed, show

SHOTS = 400_000

if __name__ == "__main__":
    system = failfast.load_system("rs5-loss", loss=2e-3)
    flagged, blind = (
        failfast.sample_rates(system, decoder(system), [1e-3], shots=SHOTS).points[0].errors
        for decoder in (failfast.Matching, failfast.LossBlind)
    )
    detail = f"{blind} against {flagged} of {SHOTS} shots"
    show("failures of loss-blind at a loss of 2e-3", blind / flagged, "matching", detail)
    analyzed("rs11-loss")
