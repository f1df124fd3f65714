"""Runs the named benchmarks, or all of them, and prints one table."""

from __future__ import annotations

import importlib
import sys
import traceback
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from harness import Row, show


def benchmarks() -> list[str]:
    scripts = sorted(Path(__file__).parent.glob("*.py"))
    return [path.stem for path in scripts if "\ndef run(" in path.read_text(encoding="utf-8")]


def measure(name: str) -> list[Row]:
    return list(importlib.import_module(name).run())


def rows(names: list[str], broken: list[str]) -> Iterator[Row]:
    for name in names:
        # A new process each, so that none profits from another's imports, caches or memory.
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            try:
                yield from process.submit(measure, name).result()
            except Exception as error:
                traceback.print_exc()
                broken.append(name)
                yield Row(name, f"did not run: {type(error).__name__}", "", False)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(benchmarks()):
        sys.exit(f"Unknown benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(benchmarks())}")
    failures: list[str] = []
    show(rows(sys.argv[1:] or benchmarks(), failures))
    sys.exit(bool(failures))
