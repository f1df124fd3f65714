"""10,000 shipments with all-different elapsed times, against one."""

from __future__ import annotations

import numpy as np
from harness import Row, best_time, show

import sojourn

COUNT = 10_000
LEGS = ("warsaw-gdynia", "gdynia-karlskrona", "karlskrona-stockholm")
CASES = (
    # The example, its states, the longest elapsed time and the deadline.
    ("warsaw-stockholm", LEGS[:1], 6.4, 24),
    ("warsaw-stockholm", LEGS, 6.4, 24),
    ("by-ferry", ("to-port",), 6, 20),
    ("costs", ("collection", "train/moving", "delivery"), 3, 20),
    ("timetable", ("lorry",), 8, 24),
    ("resume", ("lorry",), 7.9, 6),
    ("warsaw-stockholm-operations", LEGS[:1], 7, 28),
)


def _row(example: str, states: tuple[str, ...], longest: float, deadline: float) -> Row:
    rng = np.random.default_rng(1)
    table = {"state": rng.choice(states, COUNT).tolist(), "elapsed": longest * rng.random(COUNT)}

    def alone(row: int) -> float:
        """The quicker of the two ways to ask for one."""
        start, elapsed = table["state"][row], table["elapsed"][row]
        asked = {"start": start, "elapsed": elapsed, "times": deadline, "quantiles": (0.5, 0.95)}
        return min(
            best_time(lambda: sojourn.example(example).arrivals([(start, elapsed)], deadline=deadline), 9),
            best_time(lambda: sojourn.example(example).passage("done", "failed", **asked), 9),
        )

    one = float(np.mean([alone(row) for row in range(5)]))
    many = best_time(lambda: sojourn.example(example).arrivals(table, deadline=deadline), 9)
    return Row(
        f"{COUNT:,} shipments in {len(states)} of the states of {example}",
        f"{many / one:.1f} times one ({many * 1e3:.0f} ms, {one * 1e3:.0f} ms)",
        "at most 10 times",
        many <= 10 * one,
    )


def run() -> list[Row]:
    return [_row(*case) for case in CASES]


if __name__ == "__main__":
    show(run())
