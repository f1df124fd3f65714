"""A Dask client as a `concurrent.futures` executor.

Dask's own adapter cancels its futures when the scheduler is lost, and waits for ever when the last worker is.
This one then fails them with BrokenExecutor, on which sojourn connects again and repeats the open tasks.
"""

from __future__ import annotations

import functools
import pickle
import threading
import time
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from typing import Any

import cloudpickle
import distributed


class ClusterExecutor(futures.Executor):
    def __init__(self, client: distributed.Client, patience: float) -> None:
        self._client = client
        self._open: dict[futures.Future[Any], distributed.Future[Any]] = {}
        self._stopped = threading.Event()
        self._lock = threading.Lock()
        threading.Thread(target=self._watch, args=(patience,), daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> futures.Future[Any]:
        # As bytes, so that the scheduler needs none of the work's modules and Dask rewrites no argument.
        def sojourn_task(packed: bytes) -> Any:
            return pickle.loads(packed)()

        packed = cloudpickle.dumps(functools.partial(function, *args, **kwargs))
        future: futures.Future[Any] = futures.Future()
        future.set_running_or_notify_cancel()
        with self._lock:
            if self._stopped.is_set() or self._client.status != "running":
                raise futures.BrokenExecutor("the Dask cluster was lost")
            remote = self._open[future] = self._client.submit(sojourn_task, packed, pure=False)
        # Dask has one thread for the callbacks of all clients, and a fetch from a lost cluster may never end.
        collector = threading.Thread(target=self._collect, args=(future, remote), daemon=True)
        remote.add_done_callback(lambda _: collector.start())
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Gives up what still runs. Dask drops it when the client closes."""
        with self._lock:
            self._stopped.set()
            abandoned, self._open = self._open, {}
        for future in abandoned:
            future.set_exception(futures.BrokenExecutor("the Dask cluster was lost"))

    def _collect(self, future: futures.Future[Any], remote: distributed.Future[Any]) -> None:
        try:
            settle = functools.partial(future.set_result, remote.result())
        except BaseException as error:
            if remote.status != "error":
                return self.shutdown()
            settle = functools.partial(future.set_exception, error)
        with self._lock:
            wanted = self._open.pop(future, None) is not None
        if wanted:
            settle()
        return None

    def _watch(self, patience: float) -> None:
        last_seen = time.monotonic()
        while not self._stopped.wait(min(1.0, patience / 4)):
            with suppress(Exception):
                if self._client.nthreads(callback_timeout=patience):
                    last_seen = time.monotonic()
            if time.monotonic() - last_seen > patience:
                self.shutdown()
