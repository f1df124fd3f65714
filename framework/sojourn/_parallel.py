"""Runs independent tasks: in this process while the work is small, and otherwise through an executor."""

from __future__ import annotations

import os
import pickle
import time
import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, ExitStack
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from sojourn._errors import InputError, SojournWarning
from sojourn._registry import find, registry

if TYPE_CHECKING:
    from sojourn._questions import Settings

Task = TypeVar("Task")
Value = TypeVar("Value")

WORTH_A_POOL = 3.0
"""Seconds of remaining work from which starting processes pays."""

_inside_task = ContextVar("inside_task", default=False)


class Executor(ABC):
    """Where sweeps, bootstraps and simulations run. Chosen by `--executor NAME` or `NAME=ADDRESS`."""

    name: ClassVar[str]

    @abstractmethod
    def open(self, workers: int | None, address: str | None) -> AbstractContextManager[futures.Executor]:
        """An executor for a `with` block. `workers` is None where the user leaves the number open.

        Leaving the block should stop what still runs. It is opened again after a BrokenExecutor error.
        """


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(
    function: Callable[[Task], Value], tasks: Iterable[Task], settings: Settings, label: str
) -> Generator[tuple[int, Value | Exception], None, None]:
    """Yield each task's index and its result, or the exception that it raised, as they finish."""
    listed = list(tasks)
    with Pool(function, settings) as pool:
        for finished, outcome in enumerate(pool.run(listed), 1):
            if settings.progress:
                settings.progress(label, finished / len(listed))
            yield outcome


class Pool:
    """Runs one function on round after round of tasks, and starts its workers at most once."""

    def __init__(self, function: Callable[[Any], Any], settings: Settings) -> None:
        if settings.workers is not None and settings.workers < 1:
            raise InputError(f"{settings.workers} is too few", key="workers", fix="Give 1 or more.")
        name, _, address = (settings.executor or "").partition("=")
        self._named: Executor | None = find("executor", name) if settings.executor else None
        self._function, self._workers, self._address = function, settings.workers, address or None
        self._stack = ExitStack()
        self._executor: futures.Executor | None = None
        self._packed: bytes | None = None
        self._stay_here = _inside_task.get() or (not self._named and (self._workers or cores()) == 1)
        self._seconds: list[float] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._executor = None
        self._stack.__exit__(*failure)

    def run(self, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        waiting = deque(enumerate(tasks))
        while waiting:
            if self._pays(len(waiting)):
                yield from self._run_elsewhere(waiting)
            else:
                index, task = waiting.popleft()
                began = time.perf_counter()
                outcome = _attempt(self._function, task, alone=len(tasks) == 1)
                self._seconds.append(time.perf_counter() - began)
                yield index, outcome

    def _pays(self, remaining: int) -> bool:
        if self._stay_here:
            return False
        if self._named or self._executor:
            return True
        if remaining < 2 or not _may_start_processes():
            return False
        if self._workers:
            return True
        # The first task also pays for imports, so it counts alone only if it was long.
        timed = self._seconds[1:][-8:] or [seconds for seconds in self._seconds if seconds > 1.5]
        return sum(self._seconds) > 0.3 and remaining * sum(timed) > WORTH_A_POOL * len(timed)

    def _run_elsewhere(self, waiting: deque[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
        running: dict[futures.Future[Any], tuple[int, Any]] = {}
        # Tasks that were running when a worker died. They run alone, to find the one that killed it.
        suspects: set[int] = set()
        window = 1024 if self._address else 2 * (self._workers or cores())
        while running or (waiting and not self._stay_here):
            while waiting and not self._stay_here and len(running) < (1 if suspects else window):
                future = self._submit(waiting[0][1])
                if future is not None:
                    running[future] = waiting.popleft()
                    if future.done():
                        break
            alone = len(running) == 1
            finished = futures.wait(running, return_when=futures.FIRST_COMPLETED).done
            if any(isinstance(_failure(future), futures.BrokenExecutor) for future in finished):
                finished = futures.wait(running).done
                self.__exit__(None, None, None)
            for future in sorted(finished, key=lambda future: running[future][0]):
                index, task = running.pop(future)
                failure = _failure(future)
                if isinstance(failure, _NotLoaded):
                    self._cannot_load(failure)
                    waiting.appendleft((index, task))
                elif isinstance(failure, futures.BrokenExecutor) and not (alone and index in suspects):
                    suspects.add(index)
                    waiting.appendleft((index, task))
                else:
                    suspects.discard(index)
                    yield index, failure or _unpack(future.result())

    def _submit(self, task: object) -> futures.Future[Any] | None:
        import cloudpickle

        try:
            self._packed = self._packed or cloudpickle.dumps(self._function)
            packed_task = cloudpickle.dumps(task)
        except Exception as error:
            self._stay_here = True
            if self._named:
                message = f"the work cannot be sent to other processes, so it runs in this one: {error}"
                warnings.warn(message, SojournWarning, stacklevel=2)
            return None
        if self._executor is None:
            plugin = self._named or find("executor", "processes")
            self._executor = self._stack.enter_context(plugin.open(self._workers, self._address))
        try:
            return self._executor.submit(_in_worker, self._packed, packed_task)
        except futures.BrokenExecutor as error:
            broken: futures.Future[Any] = futures.Future()
            broken.set_exception(error)
            return broken

    def _cannot_load(self, failure: Exception) -> None:
        if self._named:
            raise InputError(
                f"the workers of the executor '{self._named.name}' cannot load the work: {failure}",
                fix="Install the same version of sojourn, and the same plugins, on every worker.",
            )
        self._stay_here = True


class _NotLoaded(Exception):
    """A worker lacks a module that the work needs."""


def _may_start_processes() -> bool:
    """Not inside a user's own pool, nor with a plugin that new processes would not find."""
    import multiprocessing

    installed = all(offer.version for offer in registry().offers.values())
    return installed and multiprocessing.parent_process() is None


def _failure(future: futures.Future[Any]) -> Exception | None:
    failure = futures.CancelledError() if future.cancelled() else future.exception()
    if failure is None or isinstance(failure, Exception):
        return failure
    if isinstance(failure, KeyboardInterrupt):
        raise failure
    return RuntimeError(repr(failure))


def _attempt(function: Callable[[Any], Any], task: object, alone: bool = False) -> Any:
    token = _inside_task.set(_inside_task.get() or not alone)
    try:
        return function(task)
    except Exception as error:
        return error
    finally:
        _inside_task.reset(token)


_last_loaded: dict[bytes, Callable[[Any], Any]] = {}


def _in_worker(packed_function: bytes, packed_task: bytes) -> bytes:
    import cloudpickle

    try:
        function = _last_loaded.get(packed_function) or pickle.loads(packed_function)
        task = pickle.loads(packed_task)
    except Exception as error:
        raise _NotLoaded(f"{type(error).__name__}: {error}") from None
    _last_loaded.clear()
    _last_loaded[packed_function] = function
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SojournWarning)
        outcome = _attempt(function, task)
    return bytes(cloudpickle.dumps((outcome, [(str(w.message), w.category) for w in caught])))


def _unpack(packed: bytes) -> Any:
    try:
        outcome, caught = pickle.loads(packed)
        for message, category in caught:
            warnings.warn(message, category, stacklevel=2)
    except Exception as error:
        return error
    return outcome
