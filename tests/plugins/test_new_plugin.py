"""What `sojourn new-plugin` writes and refuses. tests/project installs each kind and runs its tests."""

import configparser
import json
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from sojourn import _registry, _scaffold
from sojourn._cli import main
from sojourn._cli.commands.new_plugin import command

URL = "git+https://example.org/sojourn.git"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def new(name, *flags, kind="distribution"):
    return CliRunner().invoke(main, ["new-plugin", name, "--kind", kind, *flags])


def requirements(folder):
    tox = configparser.ConfigParser(interpolation=None)
    tox.read(Path(folder, "tox.ini"))
    project = tomllib.loads(Path(folder, "pyproject.toml").read_text())["project"]
    return [*tox["testenv"]["deps"].strip().splitlines(), *project["dependencies"]]


def test_every_kind_can_be_asked_for():
    [option] = [option for option in command.params if option.name == "kind"]
    assert set(option.type.choices) == set(_registry.KINDS)


@pytest.mark.parametrize("name", ["log-logistic", "sojourn-log-logistic"])
def test_names_follow_from_the_one_given(name):
    written = json.loads(new(name, "--sojourn", URL, "--format", "json").stdout)
    assert written["folder"] == "sojourn-log-logistic"
    assert all(Path(path).is_file() for path in written["files"])
    code = Path("sojourn-log-logistic/src/sojourn_log_logistic/__init__.py").read_text()
    assert "class LogLogisticLaw(Law)" in code
    assert 'dist = "log-logistic"' in code


def test_it_says_how_to_install_by_path():
    assert "pip install -e './my plugin'" in new("x", "--sojourn", URL, "-o", "my plugin").stdout


@pytest.mark.parametrize(
    ("origin", "url"),
    [
        ({"url": "file:///src/sojourn", "dir_info": {}}, "file:///src/sojourn"),
        (
            {"url": "https://example.org/s.git", "vcs_info": {"vcs": "git", "commit_id": "ab12"}},
            "git+https://example.org/s.git@ab12",
        ),
        (None, None),
    ],
)
def test_sojourn_comes_from_where_this_copy_came(monkeypatch, origin, url):
    installed = SimpleNamespace(read_text=lambda _: origin and json.dumps(origin))
    monkeypatch.setattr(_scaffold, "metadata", SimpleNamespace(distribution=lambda _: installed))
    result = new("x")
    if url:
        assert requirements("sojourn-x") == ["pytest", f"sojourn @ {url}"]
    else:
        assert (result.exit_code, list(Path().iterdir())) == (2, [])
        assert "--sojourn" in result.stderr


def test_a_path_becomes_a_url(tmp_path):
    Path("my checkout").mkdir()
    new("x", "--sojourn", "my checkout")
    assert requirements("sojourn-x") == ["pytest", f"sojourn @ {tmp_path.as_uri()}/my%20checkout"]


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("../x", URL, "cannot name a package"),
        ("Łódź", URL, "cannot name a package"),
        ("2x", URL, "cannot name a package"),
        ("sojourn-", URL, "cannot name a package"),
        ("plugins", URL, "sojourn's own module"),
        ("gamma", URL, "sojourn has a distribution 'gamma' already"),
        ("x", "sojourn", "neither a path nor a URL"),
        ("x", "", "neither a path nor a URL"),
    ],
)
def test_bad_input_writes_nothing(name, source, cause):
    result = new(name, "--sojourn", source)
    assert (result.exit_code, list(Path().iterdir())) == (2, [])
    assert cause in result.stderr


def test_work_is_never_overwritten():
    new("x", "--sojourn", URL)
    Path("sojourn-x/README.md").write_text("mine")
    result = new("x", "--sojourn", URL, kind="report")
    assert result.exit_code == 2
    assert "exists already" in result.stderr
    assert Path("sojourn-x/README.md").read_text() == "mine"
