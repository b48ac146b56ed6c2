import os
import signal
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pytest

import plugins
from failfast import DecoderError, System
from failfast.cluster._guard import OutOfMemory
from failfast.cluster._problems import StoredProblem
from failfast.cluster._runner import ClusterRunner, local_workers
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._signals import Stopped, heed_signals, time_is_short
from failfast.cluster._worker import Workplace, execute
from failfast.decoders._spec import DecoderSpec
from failfast.sampling._shots import Quota, take
from failfast.store._checkpoints import load_checkpoint
from failfast.store._job_files import write_job_file
from failfast.tasks._runners import SerialRunner

SYSTEM = System.from_catalog("ut3-bitflip")
QUOTAS = [Quota(weight=weight, shots=100, shot_seconds=0.002) for weight in (2, 3, 4)]
LOOKUP = DecoderSpec("plugins:lookup")


def sample(runner, quotas=QUOTAS):
    return take(runner, quotas, 1, "test").points


def undisturbed(quotas=QUOTAS):
    return sample(SerialRunner(SYSTEM, LOOKUP.build(SYSTEM)), quotas)


def faulty(name):
    return DecoderSpec("plugins:faulty", {"name": name})


def workplace(folder, spec=LOOKUP, **settings):
    write_job_file(folder / "system.zip", SYSTEM, {})
    return Workplace(
        problem=StoredProblem(folder / "system.zip", spec),
        checkpoints=folder,
        settings=ExecutionSettings(**settings),
    )


@contextmanager
def runner(folder, spec, workers=0, **settings):
    place = workplace(folder, spec, backend="job" if workers else "inline", **settings)
    with local_workers(workers) if workers else nullcontext() as submit:
        yield ClusterRunner(place, submit, progress=False)


def test_two_workers_give_the_serial_counts_and_have_no_socket_to_connect_to(tmp_path):
    others = set(psutil.Process().children(recursive=True))
    own = psutil.Process().net_connections("all")
    inherited = {(each.fd, each.laddr) for each in own}
    with runner(tmp_path, LOOKUP, workers=2) as two:
        assert sample(two) == undisturbed()
        workers = set(psutil.Process().children(recursive=True)) - others
        sockets = [each for p in (psutil.Process(), *workers) for each in p.net_connections("all")]
    assert len(workers) >= 3
    # The ends of a pipe have no address.
    assert {(each.fd, each.laddr) for each in sockets if each.laddr} <= inherited
    assert not any(worker.is_running() for worker in workers)


def test_jobs_that_are_threads_take_turns_at_their_decoder(tmp_path, monkeypatch):
    inside, crowds = [], []

    def before(self, syndromes):
        inside.append(syndromes)
        time.sleep(0.01)
        crowds.append(len(inside))
        inside.pop()

    monkeypatch.setattr(plugins.Lookup, "before", before)
    place = workplace(tmp_path)
    decoders = [ClusterRunner(place, None, progress=False).decoder for _ in range(4)]
    syndromes = np.zeros((1, (SYSTEM.detectors + 7) // 8), np.uint8)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda decoder: decoder.decode(syndromes), decoders))
    assert set(crowds) == {1}


def test_a_decoder_may_use_multiprocessing(tmp_path):
    with runner(tmp_path, DecoderSpec("plugins:parallel"), workers=2) as two:
        assert sample(two) == undisturbed()


def test_a_worker_that_keeps_being_killed_blames_memory_and_no_syndrome(tmp_path):
    with (
        runner(tmp_path, faulty("killed"), workers=1) as doomed,
        pytest.raises(OutOfMemory, match=r"killed 3 times.*raise memory_mb"),
    ):
        sample(doomed, [Quota(weight=1, shots=100, shot_seconds=1e-6)])


@pytest.mark.parametrize(
    ("name", "workers"),
    [("raises", 0), ("exits", 1), ("killed", 1), pytest.param("hangs", 1, marks=pytest.mark.slow)],
)
def test_one_failure_of_the_decoder_loses_no_shot(tmp_path, monkeypatch, name, workers):
    monkeypatch.setenv("ONCE", str(tmp_path / "once"))
    (tmp_path / "once").touch()
    with runner(tmp_path, faulty(f"{name}-once"), workers, decoder_timeout=2) as retrying:
        assert sample(retrying) == undisturbed()
    assert not (tmp_path / "once").exists()


@pytest.mark.parametrize(
    ("name", "workers", "cause"),
    [
        ("raises", 0, "out of cheese"),
        ("exits", 1, "crashed or hung"),
        pytest.param("hangs", 1, "crashed or hung", marks=pytest.mark.slow),
    ],
)
def test_a_decoder_that_keeps_failing_names_the_syndrome(tmp_path, name, workers, cause):
    quotas = [Quota(weight=1, shots=100, shot_seconds=1e-6)]
    with (
        runner(tmp_path, faulty(name), workers, decoder_timeout=2) as doomed,
        pytest.raises(DecoderError, match=f"fires D0 D1: .*{cause}"),
    ):
        sample(doomed, quotas)


class Killed(BaseException):
    pass


@dataclass(frozen=True)
class Count:
    """Counts to ten and logs each step. Its first run is signalled at 3 and killed at 6."""

    log: str
    signal: int = 0

    def steps(self, system, decoder, resume) -> Iterator[int]:
        first = not Path(self.log).exists()
        for step in range((resume or 0) + 1, 11):
            if first and step == 3:
                os.kill(os.getpid(), self.signal)
            if first and step == 6:
                raise Killed
            with Path(self.log).open("a") as log:
                log.write(f"{step} ")
            yield step


@pytest.fixture
def heeded():
    before = {number: signal.getsignal(number) for number in (signal.SIGURG, signal.SIGTERM)}
    heed_signals()
    yield
    time_is_short.clear()
    for number, handler in before.items():
        signal.signal(number, handler)


def test_sigterm_saves_the_latest_snapshot(tmp_path, heeded):
    place, task = workplace(tmp_path), Count(str(tmp_path / "log"), signal.SIGTERM)
    with pytest.raises(Stopped):
        execute(place, task)
    assert execute(place, task).state == 10
    assert (tmp_path / "log").read_text().split() == [str(step) for step in range(1, 11)]


def test_a_kill_before_the_first_checkpoint_is_not_taken_for_a_crash(tmp_path, monkeypatch):
    place, task = workplace(tmp_path), Count(str(tmp_path / "log"))
    with pytest.raises(Killed):
        execute(place, task)
    synced = []
    monkeypatch.setattr(os, "fsync", synced.append)
    assert execute(place, task).state == 10
    assert len(synced) == 1


@pytest.mark.parametrize(
    ("interval", "warned", "saved"), [(1e-9, False, 5), (1e6, True, 5), (1e6, False, 0)]
)
def test_checkpoints_come_at_the_interval_and_on_the_warning(
    tmp_path, heeded, interval, warned, saved
):
    place = workplace(tmp_path, checkpoint_seconds=interval)
    task = Count(str(tmp_path / "log"), signal.SIGURG if warned else 0)
    with pytest.raises(Killed):
        execute(place, task)
    assert load_checkpoint(place.checkpoint_of(task), task).steps == saved
    assert execute(place, task).state == execute(place, task).state == 10
    steps = [int(step) for step in (tmp_path / "log").read_text().split()]
    assert steps == [*range(1, 6), *range(saved + 1, 11)]


def test_a_damaged_checkpoint_costs_only_its_task(tmp_path, capsys):
    with runner(tmp_path, LOOKUP) as first:
        expected = sample(first)
    damaged, *others = sorted(set(tmp_path.glob("*.zip")) - {tmp_path / "system.zip"})
    written = [path.stat().st_mtime_ns for path in others]
    damaged.write_bytes(b"")
    with runner(tmp_path, LOOKUP) as second:
        assert sample(second) == expected
    assert damaged.name in capsys.readouterr().err
    assert others
    assert [path.stat().st_mtime_ns for path in others] == written
