import json
import math

import pytest
from click.testing import CliRunner

import sojourn
from sojourn import Model, Phase, Road, Route, State, States
from sojourn._cli import main


def trip(mean, unit, rate=None, **keys):
    leg = Phase(Road(duration={"dist": "exponential", "mean": mean}), cost_rate=rate)
    return Model(Route({"leg": leg}), time_unit=unit, **keys)


def chart_of(result):
    (chart,) = (part for part in result.document(pictures=True).sections[0].parts if hasattr(part, "series"))
    return chart


def test_models_in_different_units_are_shown_in_one():
    result = sojourn.compare(
        {"slow": trip(0.5, "d", 240), "quick": trip(360, "min", 1)}, time_unit="h", deadline=12
    )
    for row, mean, cost in zip(result.rows, (12, 6), (120, 360), strict=True):
        assert row["mean"] == pytest.approx(mean)
        assert row["quantile:0.95"] == pytest.approx(mean * math.log(20), rel=1e-5)
        assert row["on-time"] == pytest.approx(-math.expm1(-12 / mean), abs=1e-6)
        assert (row["cost"], row["deadline"]) == pytest.approx((cost, 12))
    assert result.best == {
        "mean": "quick",
        "probability": None,
        "quantile:0.95": "quick",
        "on-time": "quick",
        "cost": "slow",
    }
    chart = chart_of(result)
    assert chart.marks == [("deadline", 12)]
    for series, mean in zip(chart.series, (12, 6), strict=True):
        assert series.y == pytest.approx([-math.expm1(-t / mean) for t in series.x], abs=1e-6)


@pytest.mark.parametrize("status", ["failed", "down"])
def test_machines_are_compared_by_their_long_run(status):
    def machine(unit, life):
        up = State(time={"dist": "exponential", "mean": life}, to="out")
        out = State(status=status, time={"dist": "exponential", "mean": "1 h"}, to="up", entry_cost=10)
        return Model(States({"up": up, "out": out}), time_unit=unit)

    result = sojourn.compare([machine("h", 9), machine("min", 240)], ["cost-rate", "availability:2"])
    assert result.models == ["model (1)", "model (2)"]
    for row, series, life in zip(result.rows, chart_of(result).series, (9, 4), strict=True):
        both = 1 + 1 / life
        assert row["cost-rate"] == pytest.approx(10 / (life + 1))
        assert row["availability:2"] == pytest.approx((1 + math.exp(-2 * both) / life) / both, abs=1e-6)
        t = series.x[20]
        curve = math.exp(-t / life) if status == "failed" else (1 + math.exp(-t * both) / life) / both
        assert series.y[20] == pytest.approx(curve, abs=1e-6)


def test_unlike_things_are_not_ranked():
    result = sojourn.compare(
        [trip(5, "h", {"euro": 1}, deadline=3), trip(4, "h", {"co2": 1}, deadline=9)], "cost,on-time"
    )
    assert result.best == {"cost": None, "on-time": None}
    assert math.isnan(result.rows[1]["cost"])
    mixed = sojourn.compare([trip(5, "h"), sojourn.example("two-state-exponential")], "mean")
    assert math.isnan(mixed.rows[1]["mean"])
    assert "mean time to failure" in " ".join(mixed.render().split())


def test_the_command_sets_a_path_where_it_exists(tmp_path):
    files = [str(tmp_path / name) for name in ("a.toml", "b.toml")]
    trip(5, "h").save(files[0])
    Model(Route({"other": Road(duration=3)})).save(files[1])
    run = CliRunner().invoke(
        main, ["compare", *files, "--set", "other/duration=7", "--of", "mean", "--format=json"]
    )
    assert [(row["model"], row["mean"]) for row in json.loads(run.stdout)["rows"]] == [("a", 5), ("b", 7)]
    for wrong in (
        [files[0]],
        [*files, "--set", "nowhere/duration=7"],
        [*files, "-o", files[1]],
        [*files, "--of=cost"],
    ):
        assert CliRunner().invoke(main, ["compare", *wrong]).exit_code == 2
