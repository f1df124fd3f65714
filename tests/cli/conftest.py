import json

import pytest
from click.testing import CliRunner

from sojourn._cli import main


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


class Shell:
    """Runs the command line in this process, in a scratch folder."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments, status=0, charset="utf-8"):
        result = CliRunner(charset=charset).invoke(main, [str(argument) for argument in arguments])
        assert result.exit_code == status, result.stderr or result.exception
        assert "Traceback" not in result.stderr
        return result

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--format", "json", status=status).stdout, parse_constant=_refuse)

    def refusal(self, *arguments):
        result = self(*arguments, status=2)
        assert result.stdout == ""
        assert result.stderr.count("\n") == 1
        return result.stderr

    def model(self, text, name="model.toml"):
        (self.folder / name).write_text(f"format = 1\n{text}", encoding="utf-8")
        return name


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SOJOURN_DEBUG", raising=False)
    return Shell(tmp_path)


@pytest.fixture
def pump(cli):
    """Fails at the rate 0.1 and is repaired at the rate 1, so everything has a closed form."""
    return cli.model(
        """
        name = "Pump"
        [states.working]
        time = { dist = "exponential", rate = 0.1 }
        to = "repair"
        [states.repair]
        status = "failed"
        cost_rate = 30
        time = { dist = "exponential", rate = 1 }
        to = "working"
        """
    )


@pytest.fixture
def awkward_names():
    return [
        "<img src=x onerror=alert(1)>",
        "=1+1",
        "$x^$ & a|b *c*",
        '_"Łódź", yard\\',
        "red\x1b[31m\nline",
    ]


@pytest.fixture
def awkward(cli, awkward_names):
    """A cycle through states with those names, the last of which is a failure."""
    quoted = [json.dumps(name) for name in awkward_names]
    states = [
        f'[states.{name}]\ntime = {{ dist = "exponential", rate = 1 }}\nto = {following}\n'
        for name, following in zip(quoted, [*quoted[1:], quoted[0]], strict=True)
    ]
    return cli.model(f'name = "</title><script>alert(1)</script> $a^$"\n{"".join(states)}status = "failed"\n')
