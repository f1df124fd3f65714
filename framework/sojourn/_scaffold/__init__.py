"""Writes a new plugin package from the templates beside this file."""

from __future__ import annotations

import json
import re
from importlib import metadata, resources
from pathlib import Path
from string import Template

from sojourn import _registry
from sojourn._errors import InputError
from sojourn._hookspecs import API_VERSION

_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*")
_URL = re.compile(r"[a-z][a-z+]*://[^\s{}]+")
_USES = {
    "distribution": 'In a model file: `time = { dist = "$name", scale = 5 }`.',
    "block": 'In a model file, as a phase: `block = "$name"`, with `queue = 2`.',
    "solver": "`sojourn transient MODEL --at 1,2 --solver $name`",
    "report": "`sojourn report MODEL --format $name`",
    "executor": "`sojourn passage MODEL --to done --solver simulation --executor $name`",
}


def write_plugin(name: str, kind: str, folder: Path | None = None, source: str | None = None) -> list[Path]:
    """The files that were written, pyproject.toml first. `source` is where the tests get sojourn from."""
    name = _checked(name, kind)
    package = f"sojourn-{name.replace('_', '-')}"
    module = package.replace("-", "_")
    folder = folder or Path(package)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError("this exists already", fix="Give -o a new or empty folder.", file=str(folder))
    values = {
        "name": name,
        "kind": kind,
        "package": package,
        "module": module,
        "Name": "".join(word.capitalize() for word in re.split("[-_]", name)),
        "api": API_VERSION,
        "source": _source_url(source).replace("#", r"\#"),
        "use": Template(_USES[kind]).substitute(name=name),
    }
    templates = {
        "pyproject.toml": "pyproject.toml",
        "tox.ini": "tox.ini",
        "README.md": "README.md",
        f"src/{module}/__init__.py": f"{kind}.py",
        f"tests/test_{kind}.py": f"test_{kind}.py",
    }
    for path, template in templates.items():
        text = (resources.files(__name__) / "templates" / f"{template}.in").read_text(encoding="utf-8")
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(Template(text).substitute(values), encoding="utf-8")
    return [folder / path for path in templates]


def _checked(name: str, kind: str) -> str:
    short = re.sub(r"^sojourn[-_]", "", name)
    if not _NAME.fullmatch(short) or len(short) > 60:
        fix = "Use small ASCII letters, digits and hyphens, and start with a letter, as in log-logistic."
        raise InputError(f"{name!r:.70} cannot name a package", fix=fix, key="NAME")
    if short == "plugins":
        raise InputError("sojourn_plugins is sojourn's own module", fix="Choose another name.", key="NAME")
    if taken := _registry.registry().offers.get((kind, short)):
        raise InputError(
            f"{taken.package} has a {kind} '{short}' already", fix="Choose another name.", key="NAME"
        )
    return short


def _source_url(source: str | None) -> str:
    """Always a URL: sojourn is not on PyPI, where its bare name could be a stranger's package."""
    fix = "Give --sojourn the path of a checkout or a wheel, or a URL that starts with git+."
    if source is None:
        origin = json.loads(metadata.distribution("sojourn").read_text("direct_url.json") or "{}")
        if "url" not in origin:
            raise InputError("it is not known where this sojourn was installed from", fix=fix)
        if vcs := origin.get("vcs_info"):
            return f"{vcs['vcs']}+{origin['url']}@{vcs['commit_id']}"
        return str(origin["url"])
    if _URL.fullmatch(source):
        return source
    if not (source and Path(source).exists()):
        raise InputError(f"{source!r} is neither a path nor a URL", fix=fix, key="--sojourn")
    return Path(source).resolve().as_uri()
