"""Every cluster here is started by the test that uses it, and listens on loopback only."""

import logging

import dask
import pytest
from distributed import LocalCluster


def start(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


@pytest.fixture(scope="session")
def cluster():
    with start(2) as running:
        yield running


@pytest.fixture
def own_cluster():
    """One that the test may break. It has no workers yet."""
    with start(0) as running:
        yield running


@pytest.fixture
def impatient():
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        yield
