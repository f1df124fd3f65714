"""The reference cases, through the command line, with each case's own tolerance and our stated error."""

import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from sojourn._cli import main

CASES = Path(__file__).parent.parent / "cases"
REFERENCE_ERROR = 1e-8


def leaves(expected, got):
    if isinstance(expected, dict):
        for key, value in expected.items():
            yield from leaves(value, got[key])
    else:
        yield expected, got


@pytest.mark.parametrize(
    ("name", "check"),
    [
        pytest.param(path.stem, check, id=f"{path.stem}: {check['run']}")
        for path in sorted(CASES.glob("*.json"))
        for check in json.loads(path.read_text())
    ],
)
def test_reference_case(name, check):
    command, *options = shlex.split(check["run"])
    run = CliRunner().invoke(main, [command, str(CASES / f"{name}.toml"), *options, "--format", "json"])
    assert run.exit_code == 0, run.output
    result = json.loads(run.stdout)
    absolute = min(check["absolute"], result["error"] + REFERENCE_ERROR) if "absolute" in check else 0
    for expected, got in leaves(check["expect"], result):
        assert got == pytest.approx(expected, rel=check.get("relative", 0), abs=absolute)
