"""Workers must compute with the same plugins as this process, or the results could differ without a sign."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from distributed import Client

from sojourn import InputError, PluginWarning


def _survey() -> Callable[[], dict[str, str]]:
    # A nested function travels by value, so it also runs where neither sojourn nor this package is.
    def packages() -> dict[str, str]:
        """The version of each package whose plugins take part in computing."""
        from contextlib import suppress
        from importlib import metadata

        hooks = ("sojourn_distributions", "sojourn_blocks", "sojourn_solvers")
        found = {}
        for entry in metadata.entry_points(group="sojourn"):
            # A plugin that does not load is as good as missing.
            with suppress(Exception):
                if entry.dist and any(hasattr(entry.load(), hook) for hook in hooks):
                    found[entry.dist.name] = entry.dist.version
        return found

    return packages


def check_plugins(client: Client) -> None:
    packages = _survey()
    here = packages()
    for worker, there in sorted(client.run(packages, on_error="ignore").items()):
        for package, version in here.items():
            if there.get(package) != version:
                has = f"has {package} {there[package]}" if package in there else f"lacks {package}"
                raise InputError(
                    f"the Dask worker at {worker} {has}",
                    key="executor",
                    fix=f"Install {package} {version} on every worker, and start the workers again.",
                )
        if extra := sorted(there.keys() - here.keys()):
            message = (
                f"Dask workers have {', '.join(extra)}, which is not installed here, so results may differ"
            )
            warnings.warn(message, PluginWarning, stacklevel=2)
