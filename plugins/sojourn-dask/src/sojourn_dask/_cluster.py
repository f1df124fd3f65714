"""Starts a cluster, or connects to one."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager

import dask
from dask.system import CPU_COUNT
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster, Security
from distributed.comm.core import connect
from distributed.utils import LoopRunner

from sojourn import InputError

from ._executor import ClusterExecutor
from ._plugins import check_plugins

# Dask has workers hand freed memory back at once, which makes work on short-lived arrays much slower.
_TRIMMING = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"
_LONGER = "To wait longer, set DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT, as in 120s."


@contextmanager
def open_cluster(workers: int | None, address: str | None) -> Iterator[futures.Executor]:
    patience = float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))
    with ExitStack() as stack:
        address = address or stack.enter_context(_local_cluster(workers)).scheduler_address
        client = stack.enter_context(_connect(address, patience))
        _await_workers(client, address, patience)
        check_plugins(client)
        yield stack.enter_context(ClusterExecutor(client, patience))


def _local_cluster(workers: int | None) -> LocalCluster:
    """One thread a process, since the work holds Python's lock. It listens on loopback only."""
    with dask.config.set({_TRIMMING: None}):
        return LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
            # Ctrl-C reaches every process of the terminal. Only this one should act on it.
            preload=["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"],
        )


def _connect(address: str, patience: float) -> Client:
    try:
        # On a loop of its own, since a notebook's is already running.
        LoopRunner().run_sync(_greet, address, patience)
        return Client(address, timeout=patience, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"cannot read {address!r} as a scheduler's address",
            key="executor",
            fix="Write it as in dask=tcp://127.0.0.1:8786.",
        ) from error
    except TypeError as error:
        raise InputError(
            f"cannot connect to {address}: {error}", key="executor", fix="Check Dask's TLS configuration."
        ) from error
    except OSError as error:
        raise InputError(
            f"the Dask scheduler at {address} did not answer within {patience:g} s",
            key="executor",
            fix=f"Check the address, and that `dask scheduler` runs there. {_LONGER}",
        ) from error


async def _greet(address: str, patience: float) -> None:
    """A Client would wait for ever on a port that accepts the connection and then says nothing."""
    async with asyncio.timeout(patience):
        connection = await connect(address, timeout=patience, **Security().get_connection_args("client"))
        await connection.close()


def _await_workers(client: Client, address: str, patience: float) -> None:
    if client.nthreads():
        return
    # An adaptive cluster starts workers only when it has a task.
    demand = client.submit(int, pure=False)
    try:
        client.wait_for_workers(1, timeout=patience)
    except TimeoutError as error:
        raise InputError(
            f"the Dask scheduler at {address} has had no worker for {patience:g} s",
            key="executor",
            fix=f"Start one with `dask worker {address}`. {_LONGER}",
        ) from error
    finally:
        demand.release()
