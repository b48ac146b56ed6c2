"""From a system's entry in a config to its case."""

import dataclasses
from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from failfast.analysis import TECHNIQUES, Case, Goal, Rival, RivalSettings
from failfast.confidence import CONFIDENCE_LADDER
from failfast.core import InputError, Metadata, content_hash
from failfast.decoders import FOREIGN, DecoderSpec, told_apart
from failfast.readers import SystemSpec, metadata_of, p_in, rounds_in
from failfast.sampling import KEPT
from failfast.study._digests import code_digest, decoder_digest, system_digest, with_absolute_paths
from failfast.study._drafts import Settlement, draft_digest, is_draft, load_draft
from failfast.study._schema import SECTIONS, Entry
from failfast.study._sources import metadata_for, with_folders
from failfast.tasks import DEFAULT_MAX_WORK

if TYPE_CHECKING:
    from failfast.system import System

DEFAULT_PRECISION = 0.2


def make_case(
    entry: Entry, scale: float = 1.0, system: "System | None" = None, *, is_kept: bool = True
) -> Case:
    """With a precision this is a draft, unless the system is given or the decoder is a plug-in.

    Without `is_kept` the case lacks its decoder's digest, which only jobs that are kept need.
    """
    spec = SystemSpec(**{f.name: getattr(entry, f.name) for f in dataclasses.fields(SystemSpec)})
    assert not isinstance(entry.decoder, tuple)
    name = entry.decoder or ("none" if spec.is_simulator else None)
    decoder = DecoderSpec.of(name, entry.decoder_options).with_cut(entry.min_gap)
    if system is None:
        spec = decoder.reading(_as_named(spec, entry.metadata))
    rates = tuple(sorted(set(entry.rates), reverse=True))
    settings: dict[str, Any] = {key: getattr(entry, key) or None for key in SECTIONS}
    if scale != 1:
        settings = {k: v and SECTIONS[k].scaled(v, scale) for k, v in settings.items()}
    if entry.precision is None:
        digest = system_digest(spec)
        of_decoder = decoder_digest(decoder, lambda: system or spec.load()) if is_kept else ""
    else:
        digest, of_decoder = "" if system else draft_digest(spec), str(decoder)
        count = len(rates) or 1
        settings = {k: v and SECTIONS[k].widened(v, count) for k, v in settings.items()}
        settings |= {t.name: t.settings() for t in TECHNIQUES if settings.get(t.follows)}
        settings["goal"] = Goal(
            precision=entry.precision,
            max_work=scale * (entry.max_work or DEFAULT_MAX_WORK),
            confirms=entry.confirm,
            waiting=tuple(each.name for each in TECHNIQUES if each.waits),
        )
    if decoder.may_discard or (
        system.postselected_observables.size if system else spec.postselect_observables
    ):
        settings[KEPT.name] = KEPT.settings()
    if not decoder.may_cut:
        settings[CONFIDENCE_LADDER.name] = None
    is_file = Path(spec.source) in spec.files()
    case = Case(
        name=entry.name or (Path(spec.source).stem if is_file else spec.source),
        system=with_absolute_paths(spec),
        system_digest=digest,
        decoder=decoder,
        decoder_digest=of_decoder,
        code_digest=code_digest(),
        rates=rates,
        seed=entry.seed,
        decoder_grounds="",
        metadata=metadata_for(spec) | entry.metadata,
        target_rate=entry.target_rate,
        **settings,
    )
    # Only a test on the system tells whether a plug-in has changed.
    return settled(case, system, is_kept=is_kept) if system or decoder.is_plug_in else case


def settled(case: Case, system: "System | None" = None, *, is_kept: bool = True) -> Case:
    """This builds the system of a draft, unless it is given."""
    if not case.goal or not (system or is_draft(case)):
        return case
    return Settlement.of(case, system or load_draft(case), is_kept=is_kept).applied(case)


def _as_named(spec: SystemSpec, metadata: Metadata) -> SystemSpec:
    """With what a file's name says as options, since its digest leaves the name out."""
    if not spec.files():
        return spec
    source = Path(spec.source)
    named = metadata_of(source.stem) | metadata
    p_ref = spec.p_ref or (p_in(named) if source.suffix.lower() in (".stim", ".dem") else None)
    return dataclasses.replace(spec, rounds=spec.rounds or rounds_in(named), p_ref=p_ref)


def named_apart(cases: list[Case]) -> tuple[Case, ...]:
    """Cases of one system take what tells their decoders apart, and become rivals."""
    cases = with_folders(cases)
    twins = defaultdict(list)
    for index, case in enumerate(cases):
        twins[case.name].append(index)
    for name, own in ((name, own) for name, own in twins.items() if len(own) > 1):
        named = [cases[i] if cases[i].decoder.name else settled(cases[i]) for i in own]
        labels = told_apart([case.decoder for case in named])
        for index, case, label in zip(own, named, labels, strict=True):
            if case.decoder.name:
                cases[index] = dataclasses.replace(case, name=f"{name}-{label}")
    slugs = Counter(case.slug for case in cases)
    for index, case in enumerate(cases):
        # A long name is cut short in its slug, and may differ from another only at its end.
        if slugs[case.slug] > 1 and sum(other.name == case.name for other in cases) == 1:
            cases[index] = dataclasses.replace(case, name=f"{index + 1}: {case.name}")
    name, count = Counter(case.slug.lower() for case in cases).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} systems are called {name!r}: give each its own `name`")
    return _with_rivals(cases)


def _with_rivals(cases: list[Case]) -> tuple[Case, ...]:
    """Each gets the decoders that other cases have for its source."""
    alike = defaultdict(list)
    sources = [content_hash(dataclasses.replace(case.system, decoding=None)) for case in cases]
    for case, source in zip(cases, sources, strict=True):
        if case.decoder.name and case.decoder != FOREIGN:
            alike[source].append(case)

    def rival(case: Case, other: Case) -> Rival:
        is_same = (case.system, case.system_digest) == (other.system, other.system_digest)
        digest = content_hash(other.system_digest, other.decoder_digest, str(other.decoder))
        return Rival(decoder=other.decoder, system=None if is_same else other.system, digest=digest)

    def joined(case: Case, source: str) -> Case:
        others = (
            rival(case, other)
            for other in alike[source]
            if (other.decoder, other.system) != (case.decoder, case.system)
            and (other.rates == case.rates or set(other.rates) & set(case.rates))
        )
        rivals = tuple({each.digest: each for each in others}.values())
        return case.with_settings(rivals=RivalSettings(rivals)) if rivals else case

    return tuple(map(joined, cases, sources))
