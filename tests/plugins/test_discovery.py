"""Plugins as installed packages: real modules, found through real entry points."""

import functools
import importlib
import json
import math
import os
import subprocess
import sys
import textwrap
import warnings

import pytest

import sojourn
from sojourn import _registry
from sojourn.plugin import API_VERSION, Report, hookimpl, registered

HEAD = """
import attrs
import numpy as np
from sojourn.plugin import *

@attrs.frozen
class Rayleigh(Law):
    dist = "rayleigh"
    scale: PositiveTime

    def cdf(self, t):
        return -np.expm1(-((t / self.scale) ** 2) / 2)
"""
OFFER = """
@hookimpl
def sojourn_distributions():
    yield Rayleigh
"""
MODEL = 'format = 1\nstates.a = { time = { dist = "rayleigh", scale = 2 }, to = "done" }'


@pytest.fixture
def install(tmp_path, monkeypatch):
    modules = []

    def install(package, *code):
        module = package.replace("-", "_")
        modules.append(module)
        (tmp_path / f"{module}.py").write_text("\n".join(map(textwrap.dedent, code)))
        info = tmp_path / f"{module}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[sojourn]\nmain = {module}\n")
        importlib.invalidate_caches()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(_registry, "_installed", functools.cache(_registry._installed.__wrapped__))
    yield install
    for module in modules:
        sys.modules.pop(module, None)


def complaints():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _registry.registry()
    return [str(each.message) for each in caught if each.category is sojourn.PluginWarning]


def test_a_distribution_needs_only_a_cdf(install):
    install("acme-laws", HEAD, OFFER)
    assert complaints() == []
    result = sojourn.loads(MODEL).passage("done", times=[2])
    assert result.mean == pytest.approx(2 * math.sqrt(math.pi / 2), rel=1e-9)
    assert result.sd == pytest.approx(2 * math.sqrt(2 - math.pi / 2), rel=1e-9)
    assert result.cdf == pytest.approx([1 - math.exp(-0.5)], abs=1e-6)


def hook(kind, body, arguments=""):
    return f"@hookimpl\ndef sojourn_{kind}({arguments}):\n    {body}\n"


BROKEN = {
    "import": ("import no_such_module", "No module named 'no_such_module'"),
    "syntax": ("def (", "SyntaxError"),
    "exit": ("raise SystemExit(3)", "SystemExit"),
    "hook raises": (hook("solvers", "raise RuntimeError('no licence')"), "RuntimeError: no licence"),
    "signature": (hook("reports", "return []", "colour"), "colour"),
    "misspelt hook": (hook("report", "return []"), "no hook sojourn_report. Did you mean 'sojourn_reports'?"),
    "unmarked hook": ("def sojourn_blocks(): return []", "sojourn_blocks is not marked"),
    "later interface": (f"SOJOURN_API = {API_VERSION + 1}", f"needs plugin interface {API_VERSION + 1}"),
    "unreadable interface": ("SOJOURN_API = '1.0'", "SOJOURN_API is '1.0'"),
    "not a list": (hook("blocks", "return Rayleigh"), "Return it in a list"),
    "law as a block": (hook("blocks", "yield Rayleigh"), "is not a subclass of sojourn.plugin.Block"),
    "class as a report": (hook("reports", "yield Report"), "is not an instance of sojourn.plugin.Report"),
    "text as a solver": (hook("solvers", "yield 'grid'"), "is not an instance of sojourn.plugin.Solver"),
    "abstract block": (hook("blocks", "yield type('Half', (Block,), {'block': 'x'})"), "Half lacks expand"),
    "no name": (hook("reports", "yield type('R', (Report,), {'render': str})()"), "has no name"),
}


@pytest.mark.parametrize(("code", "cause"), BROKEN.values(), ids=BROKEN)
def test_a_broken_plugin_costs_one_warning_and_leaves_nothing(install, code, cause):
    install("a-broken", HEAD, OFFER, code)
    install("z-sound", HEAD, "Rayleigh.dist = 'sound'", OFFER)
    [complaint] = complaints()
    assert "a-broken" in complaint
    assert cause in complaint
    assert "\n" not in complaint
    assert {"sound", "gamma"} <= _registry.available("distribution").keys()
    assert "rayleigh" not in _registry.available("distribution")
    assert complaints() == []


def test_a_module_without_hooks_is_named(install):
    install("acme-laws", HEAD)
    [complaint] = complaints()
    assert "acme-laws was not loaded: it has no hook" in complaint


def test_a_clash_names_both_packages(install):
    install("zeta-laws", HEAD, OFFER)
    install("acme-laws", HEAD, OFFER)
    [complaint] = complaints()
    assert "acme-laws and zeta-laws both provide the distribution 'rayleigh'" in complaint
    assert _registry.find("distribution", "rayleigh").__module__ == "acme_laws"


def test_no_plugin_displaces_a_built_in(install):
    install("acme-laws", HEAD, "Rayleigh.dist = 'gamma'", OFFER)
    [complaint] = complaints()
    assert "sojourn and acme-laws both provide" in complaint
    assert _registry.find("distribution", "gamma").__name__ == "Gamma"


@pytest.mark.parametrize("imported_first", [False, True])
def test_a_plugin_may_use_other_plugins_as_it_is_imported(install, imported_first):
    install("acme-laws", HEAD, "USUAL = as_law({'dist': 'gamma', 'mean': 2, 'sd': 1})", OFFER)
    if imported_first:
        importlib.import_module("acme_laws")
    assert complaints() == []
    assert "rayleigh" in _registry.available("distribution")


def test_loading_goes_on_after_an_interrupt(install, monkeypatch):
    install("acme-laws", HEAD, "import os\nif os.environ.pop('STOP', ''): raise KeyboardInterrupt", OFFER)
    monkeypatch.setenv("STOP", "1")
    with pytest.raises(KeyboardInterrupt):
        _registry.registry()
    assert "rayleigh" in _registry.available("distribution")


def test_the_command_line_lists_origins_and_works_beside_a_broken_plugin(install, tmp_path):
    install("acme-laws", HEAD, OFFER)
    install("acme-future", f"SOJOURN_API = {API_VERSION + 1}")
    (tmp_path / "model.toml").write_text(MODEL)

    def run(*arguments):
        command = [sys.executable, "-m", "sojourn", *arguments]
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )

    listed = run("plugins").stdout.splitlines()
    assert any({"rayleigh", "acme-laws", "1.2"} <= set(line.split()) for line in listed)
    solved = run("passage", "model.toml", "--to", "done", "--format", "json")
    assert json.loads(solved.stdout)["mean"] == pytest.approx(math.sqrt(2 * math.pi))
    [warning] = solved.stderr.splitlines()
    assert "acme-future was not loaded: it needs plugin interface" in warning


def test_an_uninstalled_plugin_serves_inside_a_with_block():
    class Title(Report):
        name = "title"

        def render(self, document):
            return document.title

    class Plugin:
        @hookimpl
        def sojourn_reports(self):
            return [Title()]

    result = sojourn.loads('format = 1\nstates.a = { time = 2, to = "done" }').passage("done")
    with registered(Plugin()):
        assert result.render("title") == result.document().title
    with pytest.raises(sojourn.InputError, match="unknown report 'title'"):
        result.render("title")
