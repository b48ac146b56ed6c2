"""What an interruption must neither fail nor change."""

import json
from dataclasses import dataclass

import pytest

from failfast.cluster._client import Sender, start_scheduler
from failfast.cluster._dask import LOOPBACK
from failfast.cluster._signals import Stopped
from failfast.core import blame
from failfast.store import decode, encode
from studies import wait_for


def test_a_signal_within_a_plug_in_is_not_blamed_on_it():
    with pytest.raises(Stopped), blame("the decoder failed"):
        raise Stopped


def test_a_state_that_was_resumed_is_written_as_one_that_was_not():
    @dataclass
    class State:
        size: float

    first = encode(State(2))
    assert json.dumps(encode(decode(State, *first))[0]) == json.dumps(first[0])


def test_a_task_is_sent_again_when_the_client_has_lost_its_connection(tmp_path):
    with start_scheduler(tmp_path, LOOPBACK) as cluster, (sender := Sender(tmp_path)).client:
        future, scheduler = sender.call(print), cluster.scheduler
        first = wait_for(lambda: {*scheduler.tasks}, 30)
        cluster.loop.add_callback(scheduler.client_comms[sender.client.id].comm.abort)
        wait_for(lambda: future.done() or {*scheduler.tasks} - first, 30)
        assert not future.done()
        future.cancel()
