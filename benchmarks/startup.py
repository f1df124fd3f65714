"""The whole `sojourn report` process, against importing the libraries that it needs."""

from __future__ import annotations

import sys

from harness import Row, best_time, in_new_process, show

IMPORTS = [sys.executable, "-c", "import numpy, scipy.sparse.linalg, scipy.special, networkx"]
REPORT = [sys.executable, "-m", "sojourn", "report", "warsaw-stockholm"]


def run() -> list[Row]:
    # Taken in turns, so that a busy spell hits both.
    pairs = [
        (best_time(lambda: in_new_process(IMPORTS), 1), best_time(lambda: in_new_process(REPORT), 1))
        for _ in range(7)
    ]
    imports, report = map(min, zip(*pairs, strict=True))
    return [
        Row(
            "`sojourn report` on Warsaw–Stockholm, whole process",
            f"{report:.2f} s, {report / imports:.1f} times the imports ({imports:.2f} s)",
            "at most 3 times",
            report <= 3 * imports,
        )
    ]


if __name__ == "__main__":
    show(run())
