"""Running the jobs of one round side by side."""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from failfast.analysis._controller.case import Job
from failfast.analysis._techniques import STAGES

T = TypeVar("T")


def side_by_side(run: Callable[[Job], T], jobs: list[Job], workers: int) -> Iterator[T]:
    """A job starts once every stage that it needs is done."""
    left = Counter(job.stage for job in jobs)
    running: dict[Future[T], Job] = {}
    # A job's thread mostly waits for its tasks, so more threads than workers keep those busy.
    threads = ThreadPoolExecutor(2 * workers + 2)
    try:
        while jobs or running:
            waiting = {name for name in left if any(left[n] for n in STAGES[name].needs)}
            for job in (job for job in jobs if job.stage not in waiting):
                running[threads.submit(run, job)] = job
            jobs = [job for job in jobs if job.stage in waiting]
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                left[running.pop(future).stage] -= 1
                yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
