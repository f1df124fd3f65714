"""Runs the named benchmarks, or all of them, and prints one table."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

from harness import show

SCRIPTS = {
    path.stem: path
    for path in sorted(Path(__file__).parent.glob("*.py"))
    if "\ndef run(" in path.read_text(encoding="utf-8")
}


def print_rows(name: str) -> bool:
    """In a new process, so that no benchmark profits from another's imports, caches or memory."""
    done = subprocess.run([sys.executable, SCRIPTS[name]], stdout=subprocess.PIPE, text=True, check=False)
    rows = [line for line in done.stdout.splitlines() if line.startswith("|")][2:]
    if done.returncode:
        rows.append(f"| {name} | did not finish | | no |")
    print(*rows, sep="\n", flush=True)
    return not done.returncode


if __name__ == "__main__":
    if unknown := sorted(set(sys.argv[1:]) - SCRIPTS.keys()):
        sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from: {', '.join(SCRIPTS)}")
    show([])
    finished = [print_rows(name) for name in sys.argv[1:] or SCRIPTS]
    sys.exit(not all(finished))
