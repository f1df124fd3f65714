"""The built-in executors: `processes` on this machine's cores, and `serial`."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any, ClassVar

from sojourn._errors import InputError
from sojourn._hookspecs import hookimpl
from sojourn._parallel import Executor, cores

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS")


class Processes(Executor):
    """Fresh interpreters: they inherit no locked threads, as a fork would, and rerun no script."""

    name: ClassVar[str] = "processes"

    @contextmanager
    def open(self, workers: int | None, address: str | None) -> Iterator[futures.Executor]:
        import loky

        _refuse_address(self.name, address)
        pool = loky.ProcessPoolExecutor(
            workers or min(cores(), loky.cpu_count()),
            # Ctrl-C reaches every process of the terminal. Only the parent should act on it.
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),
            env=dict.fromkeys(_THREAD_LIMITS, "1"),
        )
        try:
            with _interrupts_held():
                pool.submit(int)  # The first task starts the workers.
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


class Serial(Executor):
    """One task after another, in this process."""

    name: ClassVar[str] = "serial"

    def open(self, workers: int | None, address: str | None) -> futures.Executor:
        _refuse_address(self.name, address)
        return _AtOnce()


class _AtOnce(futures.Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the mask, so that Ctrl-C cannot hit them while they import."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _refuse_address(name: str, address: str | None) -> None:
    if address:
        raise InputError(f"the executor '{name}' takes no address", fix=f"Leave out '={address}'.")


@hookimpl
def sojourn_executors() -> Iterator[Executor]:
    yield Processes()
    yield Serial()
