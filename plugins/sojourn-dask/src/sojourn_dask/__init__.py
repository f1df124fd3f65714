"""The executor `dask`: a cluster on this machine, or with `dask=ADDRESS` the one at that scheduler."""

from __future__ import annotations

from concurrent import futures
from contextlib import AbstractContextManager
from typing import ClassVar

from sojourn.plugin import Executor, hookimpl

__all__ = ["Dask"]

SOJOURN_API = 1


class Dask(Executor):
    name: ClassVar[str] = "dask"

    def open(self, workers: int | None, address: str | None) -> AbstractContextManager[futures.Executor]:
        # Dask is slow to import, and every sojourn command loads this module.
        from ._cluster import open_cluster

        return open_cluster(workers, address)


@hookimpl
def sojourn_executors() -> list[Executor]:
    return [Dask()]
