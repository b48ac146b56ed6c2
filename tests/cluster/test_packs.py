"""Packing and replacing SLURM jobs, against commands that answer as a test tells them to."""

import itertools
import os
import re
from types import SimpleNamespace

import pytest

from failfast import FailfastError, InputError
from failfast.cluster import _packs, _patience, _pool_jobs, _queue, _slurm
from failfast.cluster._controller import submit_alone
from failfast.cluster._ledger import Ledger
from failfast.cluster._pack import PackFolder
from failfast.cluster._packs import Packs
from failfast.cluster._parts import InParts
from failfast.cluster._pool_jobs import Demand, PoolJobs
from failfast.cluster._service import Part, Reply, Request
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._slurm import Refused, option


class Cluster:
    """SLURM's commands, and a clock that moves only when it is told to."""

    def __init__(self, folder):
        self.folder, self.now = folder, 1000.0
        self.asked, self.states = [], {}
        self.refusal = self.silence = self.accounting = None
        self.numbers = itertools.count()

    def call(self, command, *options, script=""):
        if command == "sinfo":
            return "main*|1:00:00|8000\nmain*|1:00:00|9000+\nlong|2-00:00:00|4000\n"
        if command == "scontrol":
            return "MaxMemPerNode=3000" if "long" in options else "MaxMemPerNode=UNLIMITED"
        if command == "sacctmgr":
            if not self.accounting:
                raise Refused("You are not running a supported accounting_storage plugin")
            return self.accounting[options[3]]
        if command == "scancel":
            self.states |= dict.fromkeys(options, "CANCELLED|None")
            return ""
        if refusal := self.refusal if command == "sbatch" else self.silence:
            raise Refused(refusal)
        if command == "squeue":
            return "".join(f"{number}|{state}\n" for number, state in self.states.items())
        self.asked.append(options)
        self.states[self.last] = "PENDING|Priority"
        return f"{self.last}\n"

    @property
    def last(self):
        return str(len(self.asked))

    @property
    def ledger(self):
        return Ledger.read(self.folder / "logs/slurm.json")

    def packs(self, most=100, **settings):
        places = self.folder / "run", self.folder / "logs"
        self.backend = Packs(ExecutionSettings(**settings), *places, ["pack"], most)
        return self

    def add(self, count=1, **fields):
        for _ in range(count):
            sizes = {"kind": "a", "core_seconds": 1.0, "memory_mb": 1000, "minutes": 20} | fields
            self.backend.add(Request(number=next(self.numbers), arguments=(), log="", **sizes))
        return self.after(1)

    def after(self, seconds):
        self.now += seconds
        return self.backend.step()

    def pack(self, number):
        return PackFolder(self.folder / f"run/pack-{number}")

    def end(self, state):
        """The last pack takes a job, and ends without finishing it."""
        self.pack(self.last).take()
        self.states[self.last] = f"{state}|None"
        self.after(10)

    def sizes(self, name):
        return [int(option(options, name)) for options in self.asked]


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    made = Cluster(tmp_path)
    monkeypatch.setattr(_slurm, "call", made.call)
    monkeypatch.setattr(_slurm.SLURM, "require", lambda: None)
    for module in (_packs, _queue, _pool_jobs):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: made.now))
    return made


def test_short_jobs_share_slurm_jobs_of_the_set_length_and_long_ones_do_not(cluster):
    cluster.packs(pack_minutes=0.5).add(75)
    cluster.add(2, core_seconds=100.0)
    held = [len(cluster.pack(n).numbers("waiting")) for n in range(1, len(cluster.asked) + 1)]
    assert held == [30, 30, 15, 1, 1]


@pytest.mark.parametrize(("most", "held"), [(100, [4] * 6), (3, [8] * 3)])
def test_work_spreads_over_as_many_slurm_jobs_as_it_is_worth(cluster, most, held):
    cluster.packs(most=most).add(24, core_seconds=10.0)
    assert [len(cluster.pack(n).numbers("waiting")) for n in cluster.states] == held


def test_the_longest_jobs_start_first(cluster):
    cluster.packs(most=2)
    for number, seconds in enumerate((50.0, 60.0, 70.0)):
        cluster.backend.add(Request(number=number, arguments=(), core_seconds=seconds))
    cluster.after(1)
    assert [cluster.pack(n).numbers("waiting") for n in (1, 2)] == [[2], [1]]


def test_an_idle_pack_takes_work_from_one_that_is_still_queued(cluster):
    cluster.packs().add(8, core_seconds=10.0)
    cluster.states["1"] = "RUNNING|None"
    while request := cluster.pack(1).take():
        cluster.pack(1).finish(Reply(request.number), 10.0)
    cluster.after(10)
    assert [cluster.pack(n).numbers("waiting") for n in (1, 2)] == [[6, 7], [4, 5]]


def test_an_idle_pack_takes_the_one_part_that_waits_behind_another(cluster):
    cluster.packs().numbers = itertools.count(-1, -1)
    cluster.add(3, core_seconds=20.0)
    cluster.states = dict.fromkeys("12", "RUNNING|None")
    assert cluster.pack(1).take().number == -2
    cluster.pack(2).finish(Reply(cluster.pack(2).take().number), 20.0)
    cluster.after(10)
    assert [cluster.pack(n).numbers("waiting") for n in (1, 2)] == [[], [-1]]


@pytest.mark.parametrize(
    ("seconds", "packs"), [((8.0, 8.0), 14), ((8.0, 0.5), 1), ((0.5,) * 20 + (8.0,), 1)]
)
def test_short_jobs_that_prove_slow_spread_out_but_not_for_one_of_them(cluster, seconds, packs):
    cluster.packs(most=16).add(72, core_seconds=0.5)
    cluster.states["1"] = "RUNNING|None"
    for each in seconds:
        cluster.pack(1).finish(Reply(cluster.pack(1).take().number), each)
        cluster.after(each)
    held = [len(cluster.pack(n).numbers("waiting")) for n in cluster.states]
    assert (len(held), sum(held), len(set(held))) == (packs, 72 - len(seconds), 1)


def test_a_job_starts_again_after_its_parts_and_they_in_their_order(cluster):
    cluster.backend = InParts(cluster.packs().backend)
    cluster.add()

    def finish(**outcome):
        request = cluster.pack(1).take()
        cluster.pack(1).finish(Reply(request.number, **outcome), 1.0)
        return request.arguments, cluster.after(1) + cluster.after(1)

    stages = {"merge": ("shard",), "shard": ("plan",), "plan": ()}
    parts = tuple(
        Part(Request(arguments=(stage,), core_seconds=1.0), stage, stages[stage])
        for stage in ("merge", "shard", "shard", "plan")
    )
    assert finish(parts=parts) == ((), [])
    assert [finish() for _ in parts] == [((s,), []) for s in ("plan", "shard", "shard", "merge")]
    assert finish(parts=parts) == ((), [])
    assert finish(error="no plan") == (("plan",), [Reply(0, "no plan")])
    assert (cluster.pack(1).take(), len(cluster.asked)) == (None, 1)


@pytest.mark.parametrize(
    ("options", "minutes"),
    [((), 2880), (("--qos=debug",), 30), (("--account=theirs",), 720), (("--qos=free",), 1440)],
)
def test_the_controller_asks_for_no_more_than_its_qos_allows(cluster, tmp_path, options, minutes):
    cluster.accounting = {
        "qos": "normal|3-00:00:00\ndebug|00:30:00\nhalf|12:00:00\nfree|\n",
        "association": "ours||1-00:00:00\ntheirs|half|\n",
        "user": "ours\n",
    }
    submit_alone(ExecutionSettings(partition="long", directives=options), "", tmp_path / "log")
    assert cluster.sizes("--time") == [minutes]


def test_a_job_joins_only_a_pack_that_is_large_enough(cluster):
    cluster.packs().add()
    for size in ({}, {"memory_mb": 500}, {"memory_mb": 2000}, {"cpus": 2}, {"minutes": 30}):
        cluster.add(**size)
    assert cluster.pack(1).numbers("waiting") == [0, 1, 2]
    assert len(cluster.asked) == 4


def test_a_pack_that_overruns_hands_back_its_jobs_and_the_forecast_is_mended(cluster):
    cluster.packs(most=3, pack_minutes=1).add(5)
    cluster.pack(1).take()
    cluster.states["1"] = "RUNNING|None"
    cluster.after(10)
    cluster.after(100)
    assert [len(cluster.pack(n).numbers("waiting")) for n in (1, 2, 3)] == [0, 1, 1]
    cluster.pack(1).finish(Reply(0), 110.0)
    assert cluster.after(1) == [Reply(0)]


@pytest.mark.parametrize(
    ("state", "options", "name", "sizes"),
    [
        ("TIMEOUT", (), "--time", [25, 50, 60, 60]),
        ("OUT_OF_MEMORY", (), "--mem", [2500, 5000, 7500, 9000]),
        ("OUT_OF_MEMORY", ("-p", "long"), "--mem", [2500, 3000, 3000, 3000]),
    ],
)
def test_retries_grow_up_to_the_limits_of_the_partition(cluster, state, options, name, sizes):
    cluster.packs().add(minutes=25, memory_mb=2500, options=options)
    for _ in range(3):
        cluster.end(state)
    assert cluster.sizes(name) == sizes
    with pytest.raises(FailfastError, match=f"{state}.*[Rr]aise (minutes|memory_mb)"):
        cluster.end(state)


def test_preemption_and_progress_never_use_up_the_retries(cluster, tmp_path):
    cluster.packs().add(scratch=str(tmp_path))
    for turn in range(1, 2 * _patience._LIMIT):
        cluster.end("PREEMPTED")
        (tmp_path / "task.zip").touch()
        os.utime(tmp_path / "task.zip", (turn, turn))
        cluster.end("TIMEOUT")
    assert cluster.ledger.preempted == cluster.ledger.timed_out == turn


def test_many_jobs_that_fail_together_are_one_try(cluster):
    cluster.packs().add(20, core_seconds=1e3)
    cluster.states = dict.fromkeys(cluster.states, "NODE_FAIL|None")
    cluster.after(10)
    assert len(cluster.asked) == 40


def test_a_job_that_slurm_has_forgotten_is_judged_by_its_log(cluster, tmp_path):
    cluster.packs().add()
    cluster.pack(1).take()
    (tmp_path / "logs/slurm/1.log").write_text("*** JOB 1 CANCELLED AT 9 DUE TO TIME LIMIT ***")
    cluster.states.clear()
    cluster.after(10)
    assert cluster.sizes("--time") == [20, 40]


@pytest.mark.parametrize(
    "state",
    [
        "COMPLETING|None",
        "PENDING|launch failed requeued held",
        "PENDING|user env retrieval failed requeued held",
        "REQUEUE_HOLD|launch failure limit exceeded requeued held",
        "RESV_DEL_HOLD|ReservationDeleted",
        "SPECIAL_EXIT|JobHeldUser",
    ],
)
def test_a_job_that_is_stuck_is_replaced(cluster, state):
    cluster.packs().add()
    cluster.states["1"] = state
    cluster.after(10)
    cluster.after(400)
    assert len(cluster.asked) == 2
    assert cluster.states["1"] == (state if "COMPLETING" in state else "CANCELLED|None")


def test_jobs_that_keep_being_held_stop_the_run_with_the_reason(cluster):
    def hold():
        cluster.states[cluster.last] = "REQUEUE_HOLD|launch failure limit exceeded requeued held"
        cluster.after(10)

    cluster.packs().add()
    for _ in range(3):
        hold()
    with pytest.raises(FailfastError, match=r"HELD \(launch failure limit exceeded"):
        hold()


def test_a_queued_job_may_wait_but_not_for_what_never_comes(cluster):
    cluster.packs().add()
    for _ in range(3):
        cluster.after(1e6)
    assert cluster.ledger.jobs == [{"id": "1", "state": "PENDING", "reason": "Priority"}]
    cluster.states["1"] = "PENDING|QOSMaxWallDurationPerJobLimit"
    cluster.after(10)
    with pytest.raises(InputError, match=r"never start.*QOSMaxWall.*--time=20"):
        cluster.after(20)


@pytest.mark.parametrize(
    "state",
    [
        "REVOKED|None",
        "REQUEUED|BeginTime",
        "CONFIGURING|None",
        "SUSPENDED|None",
        "PENDING|InvalidAccount",
        "PENDING|QOSMaxCpuPerUserLimit",
        "PENDING|AssocGrpCPURunMinutesLimit",
        "PENDING|ReqNodeNotAvail, Reserved for maintenance",
    ],
)
def test_a_job_that_can_still_run_is_left_alone(cluster, state):
    cluster.packs().add()
    cluster.states["1"] = state
    cluster.after(10)
    cluster.after(400)
    assert cluster.states == {"1": state}


@pytest.mark.parametrize(
    "reason",
    [
        "Job's QOS not known, so it can't use this partition (gpu allows long)",
        "Job's account not permitted to use this partition (gpu allows a not b)",
        "AssocMaxMemPerNode",
        "ReservationInvalid",
    ],
)
def test_a_job_that_can_never_run_stops_the_run(cluster, reason):
    cluster.packs().add()
    cluster.states["1"] = f"PENDING|{reason}"
    cluster.after(10)
    with pytest.raises(InputError, match=re.escape(reason)):
        cluster.after(20)


POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


@pytest.mark.parametrize(
    "limit",
    [
        "QOSMaxWallDurationPerJobLimit",
        "QOSMaxMemoryPerNode",
        "QOSMaxCpuPerUserLimit",
        "QOSMinGRES",
        "AssocGrpBillingMinutes",
        "MaxCpuPerAccount",
    ],
)
def test_a_limit_that_the_job_itself_breaks_is_not_waited_out(cluster, limit):
    cluster.packs().refusal = f"{limit}; Batch job submission failed: {POLICY}"
    with pytest.raises(InputError, match=limit):
        cluster.add()


@pytest.mark.parametrize(
    "refusal",
    [
        POLICY,
        f"QOSGrpSubmitJobsLimit; {POLICY}",
        f"MaxSubmitJobsPerAccount; {POLICY}",
        "MaxJobCount limit reached",
        "System submissions disabled",
        "Required node not available (down, drained or reserved)",
        "Unexpected message received",
    ],
)
def test_a_refusal_that_passes_is_waited_out(cluster, refusal):
    cluster.packs().refusal = refusal
    cluster.add()
    for _ in range(10):
        cluster.after(100)
    cluster.refusal = None
    cluster.after(100)
    assert len(cluster.asked) == 1


def test_a_silent_squeue_is_borne_for_a_while(cluster):
    cluster.packs().add()
    cluster.silence = "Unable to contact slurm controller"
    cluster.after(600)
    assert (len(cluster.asked), "Unable to contact" in cluster.ledger.trouble) == (1, True)
    with pytest.raises(FailfastError, match="squeue does not answer"):
        cluster.after(1800)


def test_a_submit_limit_is_waited_out_and_an_unknown_refusal_is_not(cluster):
    cluster.packs().refusal = "QOSMaxSubmitJobPerUserLimit; Job violates accounting/QOS policy"
    cluster.add()
    for _ in range(100):
        cluster.after(1)
    assert cluster.ledger.refused == 6
    cluster.refusal = "our site wants a licence"
    with pytest.raises(InputError, match="our site wants a licence"):
        cluster.after(100)


def test_a_pool_job_that_runs_and_never_connects_is_replaced_and_then_blamed(cluster, tmp_path):
    jobs = PoolJobs(ExecutionSettings(pool_jobs=1), tmp_path, tmp_path / "logs", ["work"], 100)
    demand = Demand(tasks=5, core_seconds=5.0, busy={}, saved_at=lambda: 0.0)
    cluster.backend = SimpleNamespace(step=lambda: jobs.step(demand))
    cluster.after(1)

    def stay_silent():
        cluster.states[cluster.last] = "RUNNING|None"
        cluster.after(10)
        cluster.after(400)

    for _ in range(3):
        stay_silent()
    assert list(cluster.states.values()) == [*["CANCELLED|None"] * 3, "PENDING|Priority"]
    with pytest.raises(FailfastError, match=r"NOT_CONNECTED.*interface"):
        stay_silent()
