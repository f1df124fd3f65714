"""Charts on matplotlib axes, and as SVG and PNG."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from sojourn._document import Chart, Document, Series
from sojourn._errors import InputError, SojournWarning
from sojourn._present.charts import Shares
from sojourn._present.wording import printable, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0b6aa8", "#d9730d", "#2a9670", "#b5487f", "#6b5bb5", "#a68a00", "#4aa8d8", "#5f6b76")
_INK, _GRID, _MARK = "#3b4650", "#e2e7eb", "#b3261e"
_LEAST_SPAN = 2e-5
"""Of an axis of probabilities near 1, so that a solver's error is not blown up into a shape."""
_MOST_PANELS = 12
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": (0, (4, 3))},
    "step": {"drawstyle": "steps-post"},
    "points": {"linestyle": "", "marker": "o", "markersize": 4.5, "clip_on": False},
}


def is_bars(chart: Chart) -> bool:
    return any(series.style == "bars" for series in chart.series)


def is_stacked(chart: Chart) -> bool:
    return isinstance(chart, Shares) and all(series.style == "line" for series in chart.series)


def charts_of(document: Document) -> list[Chart]:
    charts = [part for section in document.sections for part in section.parts if isinstance(part, Chart)]
    if not charts:
        raise InputError(
            "there is nothing to draw",
            fix="Give times for a curve, or choose a format with text, such as html.",
        )
    return charts


def plot(document: Document, ax: Axes | None = None) -> Axes:
    chart = charts_of(document)[0]
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    draw(chart, ax)
    return ax


def draw(chart: Chart, ax: Axes, *, captioned: bool = True) -> None:
    """Without `captioned`, the title and the legend are left to the page."""
    if is_bars(chart):
        _bars(chart, ax)
    else:
        _curves(chart, ax)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("#9aa5ae")
    ax.tick_params(colors=_INK, length=3)
    ax.set_axisbelow(True)
    if captioned:
        ax.set_title(_label(chart.title, 60), loc="left", weight="bold", size="medium", parse_math=False)
        if len(chart.series) > 1:
            _legend(chart, ax)


def _label(text: object, length: int = 50) -> str:
    return shortened(printable(str(text)), length)


def _legend(chart: Chart, ax: Axes) -> None:
    drawn: Any = ax.containers if is_bars(chart) else ax.collections if is_stacked(chart) else ax.lines
    handles = list(drawn)[-len(chart.series) :]
    beside: dict[str, Any] = (
        {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(handles) > 3 or is_stacked(chart) else {}
    )
    legend = ax.legend(handles, ["?"] * len(handles), frameon=False, fontsize="small", **beside)
    # Set afterwards, since matplotlib hides a label that starts with _ and reads $ as mathematics.
    for text, series in zip(legend.get_texts(), chart.series, strict=True):
        text.set(text=_label(series.label, 36), parse_math=False)


def _curves(chart: Chart, ax: Axes) -> None:
    from matplotlib.ticker import PercentFormatter

    for label, position in chart.marks:
        ax.axvline(position, color=_MARK, linewidth=1.2, linestyle=(0, (2, 2)), zorder=1)
        ax.annotate(
            _label(label, 30),
            (position, 0.04),
            xycoords=("data", "axes fraction"),
            xytext=(-3, 0),
            textcoords="offset points",
            color=_MARK,
            rotation=90,
            ha="right",
            parse_math=False,
        )
    if is_stacked(chart):
        ax.stackplot(chart.series[0].x, [series.y for series in chart.series], colors=COLOURS, linewidth=0)
        ax.set_ylim(0, 1)
    for series in () if is_stacked(chart) else chart.series:
        # Numbered by what is on the axes, so that a second result drawn there gets another colour.
        colour = COLOURS[sum(line.get_zorder() > 1 for line in ax.lines) % len(COLOURS)]
        ax.plot(series.x, series.y, color=colour, linewidth=1.8, **_STYLES[series.style])
    ax.set_xlabel(_label(chart.x_label), color=_INK, parse_math=False)
    ax.set_ylabel(_label(chart.y_label, 36), color=_INK, parse_math=False)
    ax.grid(color=_GRID)
    ax.margins(x=0.02 if chart.marks or any(s.style == "points" for s in chart.series) else 0)
    if chart.percent:
        low, high = ax.get_ylim()
        values = _finite(chart.series)
        if values and min(values) > 0.01 and max(values) - min(values) < _LEAST_SPAN:
            low, high = min(values) - _LEAST_SPAN, max(values) + _LEAST_SPAN / 10
            ax.set_ylim(low, high)
        ax.yaxis.set_major_formatter(PercentFormatter(1, _decimals(100 * (high - low)), " %"))
        ax.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    ax.locator_params(axis="x", nbins=6, steps=[1, 2, 2.5, 5, 10])
    for axis in (ax.xaxis,) if chart.percent else (ax.xaxis, ax.yaxis):
        if 1e4 <= max(map(abs, axis.get_view_interval())) < 1e6:
            axis.set_major_formatter("{x:,.10g}")


def _finite(series: Sequence[Series]) -> list[float]:
    return [value for one in series for value in one.y if value is not None and math.isfinite(value)]


def _decimals(span: float) -> int:
    return min(max(0, -math.floor(math.log10(span / 6))), 12) if span > 0 else 0


def _bars(chart: Chart, ax: Axes) -> None:
    names = list(dict.fromkeys(name for series in chart.series for name in series.x))
    height = 0.7 / len(chart.series)
    for k, series in enumerate(chart.series):
        places = [names.index(name) - 0.35 + (k + 0.5) * height for name in series.x]
        lengths = [value if math.isfinite(value) else 0.0 for value in series.y]
        ax.barh(places, lengths, height, color=COLOURS[k % len(COLOURS)])
    ax.set_yticks(range(len(names)), [_label(name, 36) for name in names], parse_math=False)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.set_xlabel(_label(chart.y_label or chart.x_label), color=_INK, parse_math=False)
    ax.grid(axis="x", color=_GRID)
    if chart.percent:
        ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g} %")


def picture(document: Document, format: Literal["svg", "png"]) -> bytes:
    """The document's charts, one below another."""
    from matplotlib.figure import Figure

    charts = charts_of(document)
    if len(charts) > _MOST_PANELS:
        message = f"only the first {_MOST_PANELS} of {len(charts)} charts are drawn; the html format has all"
        warnings.warn(message, SojournWarning, stacklevel=2)
        charts = charts[:_MOST_PANELS]
    figure = Figure((7.5, 0.4 + 3.4 * len(charts)), layout="constrained")
    figure.suptitle(_label(document.title, 70), weight="bold", parse_math=False)
    for panel, chart in zip(figure.subfigures(len(charts), squeeze=False).flat, charts, strict=True):
        draw(chart, panel.add_subplot())
    return _saved(figure, format)


def inline_svg(chart: Chart) -> str:
    """A chart that is small enough for its text to be legible on a phone."""
    from matplotlib.figure import Figure

    figure = Figure((4.9, 3.0), layout="constrained")
    draw(chart, figure.add_subplot(), captioned=False)
    svg = _saved(figure, "svg").decode()
    return svg[svg.index("<svg") :]


def _saved(figure: Figure, format: str) -> bytes:
    import matplotlib

    file = io.BytesIO()
    # No date and fixed ids: the same figures give the same file.
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type")) if format == "svg" else {}
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "sojourn"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        figure.savefig(file, format=format, dpi=130, metadata=metadata)
    if format == "png" and any("missing from" in str(warning.message) for warning in caught):
        warnings.warn(
            "the font lacks some letters of the names; svg keeps them", SojournWarning, stacklevel=2
        )
    return file.getvalue()
