"""A fit arranged for a reader."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from sojourn._document import Cell, Chart, Document, Figures, Number, Part, Section, Series, Table
from sojourn._fit.backtest import Backtest
from sojourn._fit.kaplan_meier import Observed
from sojourn._fit.transitions import Transition
from sojourn._present.charts import over_time
from sojourn._present.digits import brief
from sojourn._present.wording import counted

if TYPE_CHECKING:
    from sojourn._fit.result import FitResult

_MOST_CHARTS = 40
_RUNNERS_UP = 3
_FORMS = {"race": "race (competing clocks)", "branch": "branch (a holding time for each destination)"}
_LABELS = {
    "availability": "Availability",
    "mean_time_to_failure": "Mean time to failure",
    "failure_probability": "Chance of a failure",
    "delivery_mean": "Mean delivery time",
}


def summarise(result: FitResult) -> Document:
    sections = [
        Section("Overview", [Figures(list(_overview(result)))]),
        Section("Warnings", result.warnings),
        Section("Laws", [*_laws(result), *_charts(result)]),
        Section("Back-test", list(_backtest(result._backtest, result.time_unit))),
        Section("What the model says", list(_figures(result))),
        Section("Parameters", list(_parameters(result))),
        Section("How the log was read", result.notes),
    ]
    filled = [section for section in sections if section.parts]
    return Document(f"Fit of {result.model.name}", result.to_dict(), filled)


def _overview(result: FitResult) -> Iterator[tuple[str, Cell]]:
    if result._histories:
        stays = result._histories.stays
        yield "Stays", len(stays.target)
        yield "Censored", int((stays.target < 0).sum())
        if stays.linked:
            yield "Entities", int(stays.entity[-1]) + 1
    yield "Form", _FORMS[result.form]
    scores = {
        "Log-likelihood": result.loglik,
        "AIC": result.aic,
        "AIC if all exponential": result.exponential_aic,
    }
    yield from ((label, f"{value:,.2f}") for label, value in scores.items() if math.isfinite(value))


def _name(transition: Transition) -> str:
    return transition.candidate.name if transition.candidate else transition.law.dist


def _laws(result: FitResult) -> Iterator[Part]:
    unit, rows = result.time_unit, []
    for name, each in result._each():
        rows.append(
            {
                "Transition": name,
                "Moves": each.count,
                "Probability": brief(each.probability, "%", digits=3) if each.probability < 1 else None,
                "Law": _name(each),
                "Mean": brief(each.law.moment(1), unit),
                "SD": brief(math.sqrt(each.law.variance()), unit),
                "KS": Number(round(each.distance.ks, 3)) if each.distance else None,
            }
        )
    clocks = result.form == "race" and any(len(state.transitions) > 1 for state in result._states.values())
    yield _table(rows, "Each law is a clock by itself; a stay ends when the first rings" if clocks else "")
    rivals = [
        {
            "Transition": name,
            "Law": rival.name,
            "AIC higher by": Number(round(rival.delta_aic, 1)),
            "KS": Number(round(rival.ks, 3)),
        }
        for name, each in result._each()
        for rival in each.rivals[1 : 1 + _RUNNERS_UP]
    ]
    if rivals:
        yield _table(rivals, "Runners-up. KS is the Kolmogorov–Smirnov distance from the data")
    left_out = [
        {
            "Transition": name,
            "Law": ", ".join(law for law, its in each.excluded.items() if its == why),
            "Why": why,
        }
        for name, each in result._each()
        for why in dict.fromkeys(each.excluded.values())
    ]
    if left_out:
        yield _table(left_out, "Not fitted")


def _table(rows: list[dict[str, Any]], caption: str = "") -> Table:
    """Without the columns that are empty."""
    columns = [column for column in rows[0] if any(row[column] is not None for row in rows)]
    return Table(columns, [[row[column] for column in columns] for row in rows], caption)


def _numbers(table: Any, path: str = "") -> Iterator[tuple[str, float]]:
    """The numbers in a law's table, by their paths."""
    if isinstance(table, Mapping | list):
        for name, item in table.items() if isinstance(table, Mapping) else enumerate(table):
            yield from _numbers(item, f"{path}.{name}" if path else str(name))
    elif not isinstance(table, str):
        yield path or "value", float(table)


def parameter_rows(result: FitResult) -> list[dict[str, Any]]:
    rows = []
    for name, each in result._each():
        values = {} if math.isnan(each.probability) else {"probability": each.probability}
        if each.law.dist == "empirical":
            values["mean"] = each.law.moment(1)
        else:
            values |= dict(_numbers(result.laws[name]))
        errors = {"probability": each.probability_error, **each.errors}
        for parameter, value in values.items():
            error = errors.get(parameter, math.nan)
            rows.append(
                {
                    "transition": name,
                    "count": each.count,
                    "dist": each.law.dist,
                    "parameter": parameter,
                    "value": value,
                    "standard_error": error if math.isfinite(error) else None,
                }
            )
    return rows


def _parameters(result: FitResult) -> Iterator[Part]:
    rows = [
        {
            "Transition": row["transition"],
            "Parameter": row["parameter"],
            "Value": brief(row["value"], digits=5),
            "Standard error": row["standard_error"] and Number(float(f"{row['standard_error']:.2g}")),
        }
        for row in parameter_rows(result)
        if row["dist"] != "empirical" and (row["parameter"], row["value"]) != ("probability", 1)
    ]
    if rows:
        yield _table(rows, f"Times are in {result.time_unit}")


def _charts(result: FitResult) -> Iterator[Part]:
    """Each law over its data. Where there are very many, those with the most moves."""
    ranked = sorted(result._each(), key=lambda pair: -(pair[1].count or 0))
    shown = {name for name, _ in ranked[:_MOST_CHARTS]}
    for name, each in result._each():
        if name in shown:
            yield _chart(name, each, result.time_unit)


def _chart(name: str, transition: Transition, unit: str) -> Chart:
    series, (first, last) = [], transition.law.ppf(np.array([0.001, 0.995]))
    if transition.sample:
        observed = Observed(transition.sample.ended[0], transition.sample.censored)
        first, last = observed.times[0], _reach(observed.times, 1 - observed.survival)
        times = observed.times[observed.spread_out(200)]
        times = np.append(first, times[times <= last])
        series.append(Series("observed", times.tolist(), [0.0, *observed.cdf(times[1:]).tolist()], "step"))
    margin = 0.05 * (last - first or last or 1.0)
    grid = np.linspace(0.0 if first < last / 3 else first - margin, last + margin, 200)
    series.append(Series(_name(transition), grid.tolist(), transition.law.cdf(grid).tolist()))
    return over_time(f"{name}: {_name(transition)}", "Share that has ended", unit, series)


def _reach(times: Any, cdf: Any) -> float:
    """Where to end a chart, so that a few very long stays do not squeeze the rest."""
    return float(min(times[-1], 1.5 * times[np.searchsorted(cdf, 0.98 * cdf[-1])]))


def _backtest(test: Backtest | None, unit: str) -> Iterator[Part]:
    if test is None:
        return
    kind = "trip" if test.through is None else "cycle"
    curves = {"Observed": test.observed, "Model": test.model, "All exponential": test.exponential}
    rows: list[list[Cell]] = [["Mean", *(brief(curve.mean, unit) for curve in curves.values())]]
    for level in test.observed.quantiles:
        label = f"{100 * float(level):g} % within"
        rows.append([label, *(brief(curve.quantiles[level], unit) for curve in curves.values())])
    distances = [test.model, test.exponential]
    rows.append(
        ["KS distance", None, *(Number(round(c.ks, 3), error=c.error * (c.error > 0.01)) for c in distances)]
    )
    span = (
        "from the start to an end"
        if test.through is None
        else f"from entering {test.through} to entering it again"
    )
    seen = counted(test.completed, kind) + (f" and {test.censored:,} unfinished" if test.censored else "")
    yield Table([f"{kind.title()} time", *curves], rows, f"The time {span}: {seen}")
    near = test.times <= _reach(test.times, test.observed.cdf)
    series = [
        Series(label.lower(), test.times[near].tolist(), curve.cdf[near].tolist(), style)
        for (label, curve), style in zip(curves.items(), _STYLES, strict=True)
    ]
    yield over_time(f"{kind.title()} times: the log and the model", "Share that has ended", unit, series)


_STYLES: tuple[Literal["step", "line", "dashed"], ...] = ("step", "line", "dashed")


def _label(figure: str) -> str:
    if figure.startswith("delivery_quantile_"):
        return f"{100 * float(figure.rpartition('_')[2]):g} % delivered within"
    return _LABELS.get(figure) or f"Share of time in {figure.removeprefix('share_')}"


def _figures(result: FitResult) -> Iterator[Part]:
    columns = {
        "Model": "value",
        "95 % from": "low",
        "to": "high",
        "Observed": "observed",
        "All exponential": "exponential",
    }
    rows = []
    for figure, values in result.figures.items():
        unit = result.time_unit if figure.startswith(("delivery", "mean")) else "%"
        cells = {
            column: brief(values[key], unit) if key in values else None for column, key in columns.items()
        }
        rows.append({"Figure": _label(figure), **cells})
    repeats_backtest = result._backtest and all(figure.startswith("delivery") for figure in result.figures)
    if bootstrap := result.bootstrap:
        yield _table(
            rows, f"Intervals from {counted(bootstrap['resamples'], 'resample')}, by {bootstrap['by']}"
        )
    elif rows and not repeats_backtest:
        yield _table(rows)
    if any(figure.startswith("share_") for figure in result.figures) and "availability" not in result.figures:
        yield "For availability and time to failure, name the states out of service: --down, --failed."
