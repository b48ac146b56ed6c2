"""Our rates in sinter's CSV format, as the counts that would give the same intervals."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping

from failfast.analysis import Answer, Result
from failfast.core import EQUIVALENT_COUNTS, content_hash, write_output

_MOST_ERRORS = 10_000
"""For a rate that is all but exact. sinter's own arithmetic is good to about this 1%."""


def write_sinter_csv(
    results: Iterable[Result] | Mapping[str, Result], path: str | os.PathLike[str]
) -> None:
    """Write the measured rates as a file that `sinter plot` takes beside its own.

    The counts are not shots that were taken: they stand for each rate and its interval. Each row
    says so in its decoder's name and in its metadata, and its `strong_id` is that of no real task.
    Bounds and extrapolations are left out.

    Args:
        results: From `analyze`, or what `open_results` returns.
        path: The file, which is replaced only if failfast wrote it.

    Examples:
        >>> failfast.write_sinter_csv([failfast.analyze("rs3-circuit", progress=False)], "ours.csv")
        >>> import sinter
        >>> sinter.read_stats_from_csv_files("ours.csv")[0].json_metadata["d"]
        3
    """
    import sinter

    listed = results.values() if isinstance(results, Mapping) else results
    lines = [sinter.CSV_HEADER, *(line for result in listed for line in _lines(result))]
    write_output(path, "\n".join(lines) + "\n")


def _lines(result: Result) -> Iterator[str]:
    import sinter

    for answer in map(result.answer, result.current_rates):
        if answer.kind != "estimate" or not 0 < answer.low <= answer.high < 1:
            continue
        errors = _equivalent_errors(answer)
        kept = round(errors / answer.value)
        shots = max(round(kept / (1 - result.discard_rate(answer.p).value)), kept)
        metadata = _metadata(result, answer)
        yield sinter.TaskStats(
            strong_id="failfast-"
            + content_hash(result.system.key, result.decoder, json.dumps(metadata)),
            decoder=f"{result.decoder.partition('(')[0]} (failfast estimate)",
            json_metadata=metadata,
            shots=shots,
            errors=errors,
            discards=shots - kept,
        ).to_csv_line()


def _equivalent_errors(answer: Answer) -> int:
    """The failures whose binomial interval reaches as far as the longer side of this one."""
    reach = max(math.log(answer.high / answer.value), math.log(answer.value / answer.low), 1e-9)
    return min(max(int((1.96 / reach) ** 2 * (1 - answer.value)), 1), _MOST_ERRORS)


def _metadata(result: Result, answer: Answer) -> dict[str, object]:
    system = result.system
    metadata: dict[str, object] = {"r": system.rounds} if system.rounds else {}
    # p is in the terms of the file's name, so that it lands beside the file's sampled points.
    named = result.metadata.get("p")
    scale = named / system.p_ref if isinstance(named, int | float) else 1
    metadata |= result.metadata | {"p": float(f"{answer.p * scale:.12g}")}
    ours = {"rate": answer.value, "low": answer.low, "high": answer.high, "verdict": answer.verdict}
    return metadata | {EQUIVALENT_COUNTS: {"system": result.name, **ours}}
