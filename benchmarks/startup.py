"""The whole `sojourn report` process, against importing the libraries that it needs."""

from __future__ import annotations

import sys
import tempfile

from harness import Row, best_time, in_new_process, show

IMPORTS = ["-c", "import numpy, scipy.sparse.linalg, scipy.special, networkx"]
REPORT = ["-m", "sojourn", "report", "warsaw-stockholm"]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as cache:
        # Both run from compiled bytecode, as they do once installed.
        python = [sys.executable, "-E", "-X", f"pycache_prefix={cache}"]

        def seconds(arguments: list[str]) -> float:
            return best_time(lambda: in_new_process([*python, *arguments]), 1)

        pairs = [(seconds(IMPORTS), seconds(REPORT)) for _ in range(8)]  # In turns: a busy spell hits both.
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
