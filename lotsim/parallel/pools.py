"""The choice between this machine and a cluster."""

import contextlib
from collections.abc import Iterator

import joblib

from lotsim.parallel.cluster import connect
from lotsim.parallel.workers import Workers


@contextlib.contextmanager
def open_workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """A scheduler's workers if there is an address, else so many cores, or all."""
    if scheduler is None:
        yield Workers(jobs or joblib.cpu_count())
    else:
        with connect(scheduler) as cluster:
            yield cluster
