"""Runs a Markdown page's examples in order, in one scratch folder: python examples.py PAGE.md

- ```python blocks share a namespace.
- In ```console blocks each `$ ` line must exit with 0 and print the lines below it. `...` is any text.
- A ```toml or ```python block whose first line is `# NAME.toml` or `# NAME.py` is written to that file.
"""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import textwrap
import types
from pathlib import Path

BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.(?:toml|py))\n")
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)


def run_page(page):
    text = page.read_text(encoding="utf-8")
    # As `__main__`, so that what an example defines reaches worker processes as a script's would.
    script = sys.modules["__main__"] = types.ModuleType("__main__")
    for block in BLOCK.finditer(text):
        language, body, line = block[2], textwrap.dedent(block[3]), text.count("\n", 0, block.start(3))
        if language in ("toml", "python") and (named := FILE_NAME.match(body)):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile("\n" * line + body, page, "exec"), vars(script))
        elif language == "console":
            _, *steps = COMMAND.split(body)
            for command, shown in zip(steps[::2], steps[1::2], strict=True):
                run_command(command, shown, f"{page}:{line}")


def run_command(command, shown, where):
    if folder := re.fullmatch(r"cd (\S+)", command):
        os.chdir(folder[1])
        return
    done = subprocess.run(
        ["bash", "-c", command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        check=False,
    )
    if done.returncode:
        sys.exit(f"{where}: `{command}` exited with {done.returncode}:\n{done.stdout}")
    printed = [" ".join(line.split()) for line in done.stdout.splitlines()]
    for line in shown.splitlines():
        pattern = ".*".join(re.escape(" ".join(piece.split())) for piece in line.split("..."))
        if pattern.replace(".*", "") and not any(re.search(pattern, each) for each in printed):
            sys.exit(f"{where}: `{command}` did not print\n{line}\nbut:\n{done.stdout}")


def main(page):
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as prefix:
        os.environ.update(
            PATH=os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
            MPLBACKEND="agg",
            PYTHONUTF8="1",
            # What a page installs with pip is seen by its commands alone.
            PIP_PREFIX=prefix,
            PYTHONPATH=sysconfig.get_path("purelib", vars={"base": prefix}),
        )
        os.chdir(scratch)
        sys.path[0] = scratch
        run_page(page)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
