"""Pooling runs, for instance from two machines, without counting any shard twice."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from failfast.analysis import Collected, Result, pooled
from failfast.core import slug
from failfast.study._study import Study


def merge_studies(studies: Sequence[Study]) -> list[Result]:
    """One result for each system and decoder, under the first run's name and fit settings."""
    alike: defaultdict[tuple[str, ...], list[Collected]] = defaultdict(list)
    for study in studies:
        for case in study.cases:
            run = Collected.of(study, case)
            # A plug-in keeps its name when it is edited.
            code = case.decoder_digest if case.decoder.is_plug_in else ""
            alike[run.result.system.key, run.result.decoder, code].append(run)
    return named_apart(map(pooled, alike.values()))


def named_apart(results: Iterable[Result]) -> list[Result]:
    """A name may have meant another circuit or decoder in another run."""
    named: dict[str, Result] = {}
    for result in results:
        names = (f"{'other-' * k}{result.name}" for k in itertools.count())
        name = next(each for each in names if slug(each).lower() not in named)
        named[slug(name).lower()] = replace(result, name=name)
    return list(named.values())
