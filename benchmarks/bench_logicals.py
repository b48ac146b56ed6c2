"""The time to prove a distance and to count the logicals and the onset, without loading."""

import failfast
from _measure import timed

if __name__ == "__main__":
    for name in ("bb6-circuit", "bb12-circuit", "bb18-bitflip", "rs18-circuit"):
        system = failfast.load_system(name)
        logicals, seconds = timed(failfast.find_logicals, system)
        print(f"{name}: {logicals}; {seconds:.2f} core-seconds")
        onset, seconds = timed(failfast.find_onset, system, logicals=logicals)
        print(f"  {onset}; {seconds:.2f} core-seconds", flush=True)
