"""Computing a job from the results of earlier ones, wherever those are kept."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from failfast.analysis._controller.case import OF_THE_WHOLE, AimedGoal, Decision, Job
from failfast.analysis._controller.jobs import JobResults, JobStore
from failfast.analysis._techniques import OWNERS, STAGES
from failfast.choice import choose
from failfast.core import StoreError, TooLittleEffort
from failfast.decoders import DecoderSpec
from failfast.tasks import Declined, GroupRunner

if TYPE_CHECKING:
    from failfast.tasks import Runner


class JobInputs(JobResults):
    """What one running job has. This is `Inputs` to the stages."""

    def __init__(self, store: JobStore, job: Job, runner: "Runner") -> None:
        super().__init__(
            store, replace(job.case, group="") if job.stage in OF_THE_WHOLE else job.case
        )
        if self.case.group:
            runner = GroupRunner(runner, self.case.group)
        if (rates := job.case.rates_for(job.stage)) != job.case.rates:
            self.targets = JobResults(store, replace(job.case, rates=rates)).targets
        if "cost" in STAGES[job.stage].needs and "cost" in job.case.keys:
            from failfast.sampling import PricedRunner

            runner = PricedRunner(runner, self.shot_cost)
        self.runner, self._stage = runner, job.stage

    @property
    def seed(self) -> int:
        """From the stream of the technique's first stage, which holds the root seed."""
        return int(self.case.streams[OWNERS[self._stage].stages[0].name], 16)

    def next_round(self) -> Decision:
        from failfast.analysis._controller.next_round import next_round

        return next_round(self)


def compute(store: JobStore, job: Job, runner: "Runner") -> tuple[object, dict[str, Any]]:
    """A job's result, and its provenance. The result is None if the job declined."""
    stage, inputs = STAGES[job.stage], JobInputs(store, job, runner)
    provenance: dict[str, Any] = {"job": job.name, "seed": job.case.seed}
    if job.stage == "system" and job.case.decoder == DecoderSpec():
        chosen, grounds = choose(job.case.decoder, inputs.system)
        if grounds:
            provenance |= {"default_decoder": str(chosen), "decoder_grounds": grounds}
    if stage.decodes and not isinstance(job.case.goal, AimedGoal):
        provenance |= {"system_hash": runner.system.key, "decoder": runner.decoder.key}
        # A job's name follows the config, but an upgrade can change a decoder under one config.
        if inputs.decoder_key not in (None, runner.decoder.key):
            raise StoreError(
                f"{job.case.name} was begun with {inputs.decoder_key}, which is now "
                f"{runner.decoder.key}: start a new output folder, or change the seed"
            )
    try:
        return stage.run(job.case.settings(job.stage), inputs, *job.position), provenance
    except Declined as reason:
        return None, provenance | {"declined": str(reason)}
    except TooLittleEffort as reason:
        # Later rounds, or importance sampling, may still give the rate.
        if job.case.goal is None and job.case.importance is None:
            raise
        return None, provenance | {"declined": str(reason)}
