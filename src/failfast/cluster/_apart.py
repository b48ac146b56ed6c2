"""A call in a process of its own, so that it can be ended whatever it does, and may crash."""

import gc
import io
import math
import os
import pickle
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any, BinaryIO, TypeVar

from failfast.cluster._signals import Stopped, end_with_parent, ending_of, portable, start_process
from failfast.core import DecoderError
from failfast.tasks import OutOfTime

T = TypeVar("T")
Send = Callable[[Any], None]

_GLANCE = 0.1
_ENDING_SECONDS = 0.8
"""What the process and its children get to save their tasks, before they are killed."""
_HEADER = 8


def apart(
    call: Callable[[Send], T],
    doing: str,
    *,
    deadline: Callable[[], float] = lambda: math.inf,
    receive: Send = lambda message: None,
    shared: Sequence[object] = (),
) -> T:
    """What `call` returns or raises. No process is left when this ends, however it ends.

    Args:
        call: Runs in a fork. What it sends with its argument goes to `receive` in this process.
        doing: Completes "the process that was ...", for the message if it dies.
        deadline: On the clock of `time.monotonic`. It is asked again after each message.
        receive: Takes each message.
        shared: Objects that both processes have, which messages refer to and do not copy.
    """
    reading, writing = os.pipe()
    process = start_process(_answer, call, doing, writing, shared, os.getpid())
    try:
        os.close(writing)
        with suppress(OSError):
            os.setpgid(process.pid or 0, 0)
        for data in _messages(process, reading, deadline):
            kind, value = _Reader(data, shared).load()
            if kind == "raised":
                raise value
            if kind == "returned":
                returned: T = value
                return returned
            receive(value)
        raise DecoderError(
            f"the process that was {doing} ended without an answer: {ending_of(process)}"
        )
    finally:
        _end(process)
        os.close(reading)


def _messages(process: BaseProcess, pipe: int, deadline: Callable[[], float]) -> Iterator[bytes]:
    """Never waits for the rest of a message, which a process that is stuck would not send."""
    held = bytearray()
    while (left := deadline() - time.monotonic()) > 0:
        was_alive = process.is_alive()
        is_ready = select.select([pipe], [], [], min(left, _GLANCE))[0]
        if is_ready and (data := os.read(pipe, 1 << 20)):
            held += data
        elif not was_alive:
            return
        elif is_ready:
            time.sleep(0.005)
        while len(held) >= (end := _HEADER + int.from_bytes(held[:_HEADER])):
            yield bytes(held[_HEADER:end])
            del held[:end]
    raise OutOfTime


def _end(process: BaseProcess) -> None:
    """With its whole process group, which holds the keepers of its workers."""
    deadline = time.monotonic() + _ENDING_SECONDS
    try:
        number = signal.SIGTERM.value
        while (process.is_alive() | _signalled(process, number)) and time.monotonic() < deadline:
            number = 0
            time.sleep(0.002)
    finally:
        _signalled(process, signal.SIGKILL)
        process.kill()
        while process.is_alive():
            time.sleep(0.002)


def _signalled(leader: BaseProcess, number: int) -> bool:
    try:
        os.killpg(leader.pid or 0, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def _answer(
    call: Callable[[Send], object], doing: str, pipe: int, shared: Sequence[object], parent: int
) -> None:
    os.setpgid(0, 0)
    end_with_parent(parent)
    # A collection would copy every page that holds an object of the parent's.
    gc.freeze()
    line, turn = os.fdopen(pipe, "wb"), threading.Lock()

    def send(value: object, kind: str = "sent") -> None:
        _Writer(data := io.BytesIO(), shared).dump((kind, value))
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        with turn:
            line.write(data.tell().to_bytes(_HEADER))
            line.write(data.getbuffer())
            line.flush()

    try:
        send(call(send), "returned")
    except Stopped:
        pass
    except SystemExit as stop:
        cause = f"the process that was {doing} was ended by sys.exit({stop.code!r})"
        send(DecoderError(cause), "raised")
    except BaseException as error:
        send(portable(error), "raised")
    finally:
        # An ordinary exit would wait for the threads and processes of a decoder.
        os._exit(0)


class _Writer(pickle.Pickler):
    def __init__(self, file: BinaryIO, shared: Sequence[object]) -> None:
        super().__init__(file)
        self._places = {id(each): place for place, each in enumerate(shared)}

    def persistent_id(self, obj: object) -> int | None:
        return self._places.get(id(obj))


class _Reader(pickle.Unpickler):
    def __init__(self, data: bytes, shared: Sequence[object]) -> None:
        super().__init__(io.BytesIO(data))
        self._shared = shared

    def persistent_load(self, pid: int) -> object:
        return self._shared[pid]
