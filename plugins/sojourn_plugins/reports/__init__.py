"""The built-in output formats."""

from __future__ import annotations

from collections.abc import Iterable

from sojourn.plugin import Report, hookimpl
from sojourn_plugins.reports.csv import Csv
from sojourn_plugins.reports.html import Html
from sojourn_plugins.reports.json import Json
from sojourn_plugins.reports.markdown import Markdown
from sojourn_plugins.reports.pictures import Png, Svg
from sojourn_plugins.reports.text import Text


@hookimpl
def sojourn_reports() -> Iterable[Report]:
    return Text(), Json(), Csv(), Markdown(), Html(), Svg(), Png()
