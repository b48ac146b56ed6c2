import multiprocessing
import subprocess
import threading
import time

import pytest

from failfast.cluster._slurm import call


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_decoder_that_forks_in_another_thread_does_not_hang_a_command(monkeypatch):
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(10,))
    forking, launch = threading.Thread(target=child.start), subprocess._fork_exec

    def with_its_pipes_open(*arguments):
        forking.start()
        forking.join(0.3)
        return launch(*arguments)

    monkeypatch.setattr(subprocess, "_fork_exec", with_its_pipes_open)
    assert call("echo", "done") == "done\n"
    forking.join()
    # Had the child been given the pipes, the command would have waited for it to end.
    time.sleep(0.1)
    is_alive = child.is_alive()
    child.kill()
    child.join()
    assert is_alive
