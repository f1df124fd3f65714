"""Lets tox use every Python that pyenv, asdf or mise has installed, selected or not."""

import os
from pathlib import Path

_HOME = Path.home()
_INSTALLS = (
    Path(os.environ.get("PYENV_ROOT", _HOME / ".pyenv")) / "versions",
    Path(os.environ.get("ASDF_DATA_DIR", _HOME / ".asdf")) / "installs/python",
    Path(os.environ.get("MISE_DATA_DIR", _HOME / ".local/share/mise")) / "installs/python",
)

_found = [str(folder) for installs in _INSTALLS for folder in sorted(installs.glob("3.*/bin"))]
os.environ["PATH"] = os.pathsep.join([os.environ.get("PATH", os.defpath), *_found])
