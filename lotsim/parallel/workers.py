"""Running independent tasks on every core, or on a cluster."""

import contextlib
import multiprocessing
import operator
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

import joblib

from lotsim.errors import WorkerLost

Task = TypeVar("Task")
Result = TypeVar("Result")

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Abandoned(Exception):
    """Ends a thread whose result nobody waits for any more."""


def poll() -> None:
    """Called often by a long task. A thread cannot be killed, so it must ask whether to stop."""
    if (abandoned := _abandoned.get()) and abandoned.is_set():
        raise Abandoned


class Workers:
    """This machine's cores."""

    def __init__(self, count: int = 1) -> None:
        self.count = count

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Iterable[Task],
        processes: bool = False,
        ordered: bool = True,
    ) -> Iterator[Result]:
        """Apply a function to each task, taking tasks only as they are needed.

        The compiled engine releases the interpreter's lock, so threads serve it and cost nothing
        to start. Ask for processes where there is enough Python code to repay starting them.
        """
        if self.count == 1:
            yield from map(function, tasks)
            return
        abandoned = threading.Event()

        def in_thread(task: Task) -> Result:
            _abandoned.set(abandoned)
            return function(task)

        backend = (
            {"backend": "loky", "initializer": _serve, "initargs": (os.getpid(),), "batch_size": 1}
            if processes
            else {"backend": "threading"}
        )
        return_as = "generator" if ordered else "generator_unordered"
        call = joblib.delayed(function if processes else in_thread)
        results = joblib.Parallel(self.count, return_as=return_as, **backend)(map(call, tasks))
        try:
            for result in results:  # noqa: UP028 (yield from would close it before the flag is set)
                yield result
        except BrokenProcessPool as error:
            raise WorkerLost(
                "A worker process died, perhaps killed for want of memory. Fewer --jobs need less."
            ) from error
        finally:
            abandoned.set()
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
                results.close()


SERIAL = Workers()


def _serve(parent: int) -> None:
    """Set up a worker process: leave Ctrl-C to the parent, and do not outlive it."""

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=follow_parent, daemon=True).start()


def in_forks(calls: Sequence[Callable[[], Result]], jobs: int | None) -> list[Result]:
    """Make calls that are too brief to repay a fresh process, in copies of this one.

    Forking is safe only on Linux and with no other thread at work. Otherwise they take turns,
    as they do if a copy dies.
    """
    count = min(len(calls), jobs or joblib.cpu_count())
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    if count < 2 or sys.platform != "linux" or not alone:
        return [call() for call in calls]
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _serve, (os.getpid(),))
    results: list[Result] = []
    try:
        with contextlib.suppress(BrokenProcessPool, OSError):
            results.extend(pool.map(operator.call, calls))
    finally:
        pool.shutdown(wait=len(results) == len(calls), cancel_futures=True)
    return results + [call() for call in calls[len(results) :]]
