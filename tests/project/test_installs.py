"""The product as users get it: built, installed into new environments and run outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from sojourn._registry import KINDS

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[2]
UV = (sys.executable, "-m", "uv")


def run(*command, cwd):
    environment = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("PYTHONPATH", "VIRTUAL_ENV", "TOX_"))
    }
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=600
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def environment_with(folder, *requirements):
    """The scripts folder of a new environment."""
    run(*UV, "venv", "-q", "--python", sys.executable, folder / "venv", cwd=folder)
    run(*UV, "pip", "install", "-q", "--python", folder / "venv", *requirements, cwd=folder)
    return folder / "venv" / ("Scripts" if os.name == "nt" else "bin")


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The files of the checkout as they are now, committed to a repository of their own."""
    copy = tmp_path_factory.mktemp("repository")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    for name in ("framework", "plugins"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
        run(*git, *step, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def sources(repository, tmp_path_factory):
    built = tmp_path_factory.mktemp("built")
    run(*UV, "build", "-q", "--wheel", "--sdist", "--out-dir", built, repository, cwd=built)
    [wheel], [sdist] = built.glob("*.whl"), built.glob("*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{repository.as_uri()}"}


def test_the_wheel_holds_every_source_file(repository, sources):
    packages = [repository / "framework/sojourn", repository / "plugins/sojourn_plugins"]
    wanted = {
        path.relative_to(package.parent).as_posix()
        for package in packages
        for path in package.rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(sources["wheel"]) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_a_new_install_reports_on_warsaw_stockholm(sources, source, tmp_path):
    sojourn = environment_with(tmp_path, sources[source]) / "sojourn"
    report = run(sojourn, "report", "warsaw-stockholm", cwd=tmp_path)
    assert "49,876.02 h" in report.stdout
    assert report.stderr == ""
    assert "17,227.5" in run(sojourn, "report", "warsaw-stockholm-as-printed", cwd=tmp_path).stdout


@pytest.fixture(scope="module")
def author(sources, tmp_path_factory):
    """An environment in which a plugin of each kind has been generated and installed."""
    folder = tmp_path_factory.mktemp("author")
    scripts = environment_with(folder, sources["git"], "pytest")
    for kind in KINDS:
        run(scripts / "sojourn", "new-plugin", f"my-{kind}", "--kind", kind, cwd=folder)
    run(*UV, "pip", "install", "-q", "--python", folder / "venv", *folder.glob("sojourn-my-*"), cwd=folder)
    return folder, scripts


@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_plugin_passes_its_tests(author, kind):
    folder, scripts = author
    assert " passed" in run(scripts / "pytest", "-q", cwd=folder / f"sojourn-my-{kind}").stdout


def test_generated_plugins_are_listed_with_their_origin(author):
    folder, scripts = author
    listed = run(scripts / "sojourn", "plugins", cwd=folder)
    assert [kind for kind in KINDS if f"sojourn-my-{kind}" not in listed.stdout] == []
    assert listed.stderr == ""


def test_the_generated_tox_file_gets_sojourn_by_itself(author, repository):
    package = author[0] / "sojourn-my-block"
    assert f"sojourn @ git+{repository.as_uri()}@" in (package / "tox.ini").read_text()
    assert " passed" in run(sys.executable, "-m", "tox", cwd=package).stdout
