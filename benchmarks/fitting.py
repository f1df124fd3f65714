"""A Weibull fit of censored stays beside SurPyval's, and how time and memory grow with a log's length."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from harness import Row, best_time, in_new_process, show

import sojourn

_IN_NEW_PROCESS = """
import sys, time, sojourn
sojourn.fit(sys.argv[1], dist="weibull")
began = time.perf_counter()
sojourn.fit(sys.argv[2], dist=sys.argv[3] or None)
print(time.perf_counter() - began)
"""


def stays(count: int) -> pl.DataFrame:
    """About 30 % are censored."""
    rng = np.random.default_rng(count)
    life, watched = 100 * rng.weibull(1.5, count), rng.uniform(0, 300, count)
    columns = {"duration": np.minimum(life, watched), "status": (life <= watched).astype(int)}
    return pl.DataFrame(columns).with_columns(**{"from": pl.lit("up"), "to": pl.lit("down")})


def events(count: int) -> pl.DataFrame:
    """Machines that fail and are repaired, a hundred events each, interleaved."""
    rng = np.random.default_rng(count)
    shape = (count // 100, 50)
    lengths = np.stack([100 * rng.weibull(1.5, shape), rng.lognormal(1, 0.5, shape)], axis=2)
    lengths = lengths.reshape(-1, 100)
    columns = {
        "id": np.repeat(np.arange(len(lengths)), 100),
        "state": np.tile(["working", "repair"], count // 2),
        "time": (lengths.cumsum(axis=1) - lengths).ravel(),
    }
    return pl.DataFrame(columns).sort("time")


def against_surpyval() -> Row:
    import surpyval

    log = stays(100_000)
    lengths, censored = log["duration"].to_numpy(), 1 - log["status"].to_numpy()
    ours = best_time(lambda: sojourn.fit(log, dist="weibull"))
    theirs = best_time(lambda: surpyval.Weibull.fit(x=lengths, c=censored))
    gain = sojourn.fit(log, dist="weibull").loglik + surpyval.Weibull.fit(x=lengths, c=censored).neg_ll()
    return Row(
        "Weibull fit of 100,000 censored stays, from a data frame",
        f"{ours:.3f} s, SurPyval {theirs:.3f} s; log-likelihood higher by {gain:.1e}",
        "faster than SurPyval, the same likelihood",
        ours < theirs and abs(gain) < 1e-3,
    )


def growth(work: str, logs: list[pl.DataFrame], dist: str) -> Row:
    """The first log only warms the process up."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, f"{number}.csv")) for number in range(len(logs))]
        for log, path in zip(logs, paths, strict=True):
            log.write_csv(path)
        command = [sys.executable, "-W", "ignore", "-c", _IN_NEW_PROCESS, paths[0]]
        runs = [[in_new_process([*command, path, dist]) for _ in range(3)] for path in paths[1:]]
    small, large = (min(float(seconds) for seconds, _ in repeats) for repeats in runs)
    memory = max(peak for _, peak in runs[1])
    return Row(
        f"a million rows of CSV against 100,000: {work}",
        f"{large:.2f} s against {small:.2f} s, {large / small:.1f} times; {memory:.0f} MiB",
        "at most 12 times, under 1 GiB",
        large <= 12 * small and memory < 1024,
    )


def run() -> list[Row]:
    sizes = (1_000, 100_000, 1_000_000)
    return [
        against_surpyval(),
        growth("stays, Weibull", [stays(size) for size in sizes], "weibull"),
        growth("events, all laws", [events(size) for size in sizes], ""),
    ]


if __name__ == "__main__":
    show(run())
