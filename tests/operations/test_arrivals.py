import csv
import io
import json
import math

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from operations.routes import SIMULATED, ferry, law, road, route, states
from pytest import approx  # noqa: PT013
from scipy import integrate, stats

import sojourn
from sojourn._cli import main

pytestmark = pytest.mark.filterwarnings("error::sojourn.AccuracyWarning")

GAMMA = law("gamma", shape=9, scale=0.75)
DISRUPTED = {"disruption_rate": 0.05, "recovery": law("erlang", shape=2, mean=1.5), "failure_rate": 0.003}


def table(state, elapsed, **columns):
    return {"state": [state] * len(elapsed), "elapsed": elapsed, **columns}


def test_a_fixed_stay_has_the_rest_left():
    elapsed = np.append(np.linspace(0, 6.99, 500), 3.0)
    result = route(road(7), road(0.1), road(0.2)).arrivals(table("a/moving", elapsed), deadline=4.3)
    assert result.mean == approx(7.3 - elapsed, rel=1e-12)
    assert result.quantiles["0.95"] == approx(7.3 - elapsed, rel=1e-11)
    assert not result.sd.any()
    assert result.on_time == approx((elapsed >= 3).astype(float), abs=1e-12)


@pytest.mark.parametrize(
    ("spelt", "frozen", "longest"),
    [
        (GAMMA, stats.gamma(9, scale=0.75), 45),
        (law("weibull", shape=0.4, scale=3), stats.weibull_min(0.4, scale=3), 50),
        (law("uniform", low=4, high=9), stats.uniform(4, 5), 8.999),
        (law("normal", mean=100, sd=0.01), stats.norm(100, 0.01), 100.04),
        (law("scipy", name="lomax", c=2.5, scale=4), stats.lomax(2.5, scale=4), 300),
    ],
)
def test_one_law_and_a_fixed_leg(spelt, frozen, longest):
    rng = np.random.default_rng(0)
    elapsed = np.append([0, longest], longest * rng.random(1000))
    deadlines = 2 + frozen.isf(frozen.sf(elapsed) * rng.random(1002)) - elapsed
    result = route(road(spelt), road(2)).arrivals(
        table("a/moving", elapsed, deadline=deadlines), quantiles=[0.01, 0.5, 0.999]
    )

    def cdf(t):
        return 1 - frozen.sf(elapsed + t - 2) / frozen.sf(elapsed)

    assert np.abs(result.on_time - cdf(deadlines)).max() <= result.error <= 1e-6
    for level, times in result.quantiles.items():
        assert np.abs(cdf(times) - float(level)).max() <= 1e-6
    for row in range(5):
        spent = elapsed[row]

        def about(centre, power, spent=spent):
            """A moment given survival, over the quantiles of what is left."""
            left = frozen.sf(spent)
            return integrate.quad(
                lambda u: (frozen.isf(u * left) - centre) ** power, 0, 1, epsabs=0, epsrel=1e-9
            )[0]

        mean = about(spent, 1)
        variance = about(spent + mean, 2)
        assert (result.mean[row], result.sd[row]) == approx((mean + 2, math.sqrt(variance)), rel=1e-7)


def test_a_level_that_the_curve_rests_at_is_met_where_the_rest_begins():
    halves = [law("uniform", low=3, high=4), law("uniform", low=8, high=9)]
    model = route(road(law("mixture", weights=[0.5, 0.5], components=halves)))
    elapsed = np.linspace(0, 2, 50)
    assert model.arrivals(table("a", elapsed)).quantiles["0.5"] == approx(4 - elapsed, abs=1e-5)


def test_extreme_deadlines_and_a_trip_that_cannot_arrive():
    model = route(road(GAMMA, failure_rate=0.01), road(GAMMA), ferry(1), start_at="12:00")
    for to in ("b", "done"):
        result = model.arrivals(table("a", [1, 2, 3, 4], deadline=[0, -1, 1e9, 1e-9]), to)
        assert result.on_time == approx([0, 0, result.probability[2], 0], abs=1e-6)
    for state in ("b", "failed"):
        lost = model.arrivals(table(state, [1, 2, 3, 4]), "a", deadline=5)
        assert not lost.probability.any()
        assert not lost.on_time.any()
        assert np.isnan([lost.mean, lost.quantiles["0.5"]]).all()


def test_an_infinite_mean_is_infinite():
    elapsed = np.linspace(0, 50, 100)
    result = route(road(law("scipy", name="lomax", c=0.8, scale=4))).arrivals(table("a", elapsed))
    assert np.isposinf(result.mean).all()
    assert np.isposinf(result.sd).all()
    assert result.quantiles["0.95"] == approx((4 + elapsed) * (20**1.25 - 1), rel=2e-5)


def test_a_long_stay_changes_the_odds_of_a_branch():
    model = states(
        customs={
            "to": {
                "done": {"probability": 0.9, "time": law("exponential", rate=1)},
                "failed": {"probability": 0.1, "time": law("exponential", rate=0.1)},
            }
        }
    )
    elapsed = np.linspace(0, 60, 400)
    result = model.arrivals(table("customs", elapsed), deadline=1)
    chance = 1 / (1 + np.exp(0.9 * elapsed) / 9)
    assert result.probability == approx(chance, rel=1e-7, abs=0)
    assert result.on_time == approx(chance * -math.expm1(-1), abs=1e-6)
    assert result.quantiles["0.5"] == approx(np.full(400, math.log(2)), rel=1e-5)


LATER = {"time": GAMMA, "to": "done"}
SAMPLES = law("empirical", samples=np.random.default_rng(1).gamma(4, size=40).round(2).tolist())
MODELS = {
    "restart": (route(road(6.5, **DISRUPTED), road(3, **DISRUPTED)), "a/moving", 6.4),
    "recovering": (route(road(6.5, **DISRUPTED), road(GAMMA)), "a/disrupted", 6),
    "race": (
        states(
            a={
                "race": {
                    "b": law("weibull", shape=2, scale=5),
                    "a": GAMMA,
                    "failed": law("uniform", low=3, high=40),
                }
            },
            b=LATER,
        ),
        "a",
        14,
    ),
    "by time": (
        states(
            a={
                "time": GAMMA,
                "to_by_time": [
                    {"until": 5, "to": "done"},
                    {"until": 9, "to": {"b": 0.7, "failed": 0.3}},
                    {"to": "failed"},
                ],
            },
            b=LATER,
        ),
        "a",
        11,
    ),
    "samples": (route(road(SAMPLES), road(SAMPLES)), "a/moving", 6),
    "samples against a rate": (route(road(SAMPLES, failure_rate=0.05), road(GAMMA)), "a/moving", 6),
    "resumed": (route(road(GAMMA, **DISRUPTED, on_disruption="resume")), "a/moving", 6),
    "resumed and fixed": (route(road(8, **DISRUPTED, on_disruption="resume"), road(4)), "a/moving", 7.9),
    "about to resume": (route(road(GAMMA, **DISRUPTED, on_disruption="resume")), "a/disrupted", 3),
    "timetable": (route(road(GAMMA), ferry(2), road(GAMMA), start_at="15:00"), "a/moving", 6),
    "resumed, with fixed pauses and failures in them": (
        route(
            road(
                GAMMA,
                **DISRUPTED | {"recovery": 1.5},
                disrupted_failure_rate=0.2,
                on_disruption="resume",
                on={"failed": "b"},
            ),
            road(2),
        ),
        "a/moving",
        9,
    ),
    "resumed before two timetables": (
        route(
            road(GAMMA, **DISRUPTED, on_disruption="resume"),
            ferry(2, cutoff=1, cancellation_probability=0.1),
            ferry(GAMMA, ["Mon 23:00", "Tue 11:30", "Fri 09:00"]),
            start_at="Mon 15:00",
        ),
        "a/moving",
        6,
    ),
    "a timetable or a bridge": (
        route(road(GAMMA, on={"done": {"b": 0.5, "done": 0.5}}), ferry(2), start_at="10:00"),
        "a/moving",
        1,
    ),
    "waiting": (route(road(1), ferry(2, cutoff=3), road(GAMMA), start_at="20:00"), "b/waiting", 6),
    "after the timetable": (route(ferry(GAMMA), road(GAMMA), start_at="20:00"), "a/moving", 9),
}


@pytest.mark.parametrize("name", MODELS)
def test_against_single_passages_and_the_simulator(name):
    model, state, longest = MODELS[name]
    rng = np.random.default_rng(2)
    elapsed, deadlines = np.append(longest, longest * rng.random(59)), rng.choice([6.0, 9.0, 15.0], 60)
    result = model.arrivals(table(state, elapsed, deadline=deadlines), quantiles=0.8)
    for row in range(5):
        origin = {"start": state, "elapsed": elapsed[row], "times": deadlines[row]}
        one = model.passage("done", result.avoid, **origin, quantiles=0.8, tolerance=1e-7)
        own = result.probability[row], result.mean[row], result.sd[row]
        assert own == approx((one.probability, one.mean, one.sd), rel=1e-7, nan_ok=True)
        assert abs(result.on_time[row] - one.cdf[0]) <= result.error + one.error
        assert result.quantiles["0.8"][row] == approx(one.quantiles["0.8"], rel=1e-5, nan_ok=True)
    drawn = model.passage("done", result.avoid, **origin, **SIMULATED)
    assert abs(result.on_time[row] - drawn.cdf[0]) <= 2 * drawn.error
    assert abs(result.probability[row] - drawn.probability) <= 2 * drawn.error


def test_fixed_legs_before_a_timetable_make_a_step():
    elapsed = np.linspace(0, 8.9, 200)
    result = route(road(9), ferry(10), start_at="13:30").arrivals(table("a", elapsed), deadline=20)
    assert result.mean == approx(np.where(elapsed >= 1.5, 17.5, 29.5), rel=1e-12)
    assert result.quantiles["0.5"] == approx(result.mean, rel=1e-11)
    assert result.on_time == approx((elapsed >= 1.5).astype(float), abs=1e-12)


def test_a_model_beyond_the_numerical_solvers_is_simulated():
    model = route(road(5), ferry(10, on={"done": {"a": 0.5, "done": 0.5}}), start_at="13:30")
    result = model.arrivals([("a", 1), ("a", 2)], deadline=18, seed=1, workers=1)
    assert (result.solver, result.tolerance) == ("simulation", 0.005)
    assert np.abs(result.on_time - 0.5).max() <= 2 * result.error
    assert (np.abs(result.mean - 41.5) <= 2 * result.half_widths["mean"]).all()


ROWS = """id,State,Elapsed,deadline
007,a/moving,3,9
=1+1,a/moving,7,9
3,a/movign,1,9
4,b,90 min,
5,a/moving,soon,9
6,a/moving,-1,9
7,,1,9
8,a/moving,,9
9,done,,0
10,a/moving,0,-2
11,a/moving,1,9,extra
"""


def test_bad_rows_are_reported_and_lose_no_other(tmp_path):
    (path := tmp_path / "shipments.csv").write_text(ROWS)
    with pytest.warns(sojourn.SojournWarning, match=r"row 3: .* cannot last beyond 7.*\(and 6 more\)"):
        result = route(road(7), road(5)).arrivals(path)
    nan = math.nan
    assert result.mean == approx([9, nan, nan, 3.5, nan, nan, nan, nan, 0, 12, nan], nan_ok=True)
    assert result.on_time == approx([1, nan, nan, nan, nan, nan, nan, nan, 1, 0, nan], nan_ok=True)
    causes = {
        4: "Did you mean 'a/moving'",
        6: "'soon'",
        7: "negative",
        8: "missing",
        9: "missing",
        12: "more cells",
    }
    assert all(cause in result.problems[row] for row, cause in causes.items())
    assert result.to_frame()["id"].to_list()[:2] == ["007", "=1+1"]


@pytest.mark.parametrize(
    "shipments",
    [
        [("a", 3), ("b/moving", "30 min")],
        zip(["a", "b"], np.array([3, 0.5]), strict=True),
        [{"state": "a", "elapsed": 3}, {"state": "b", "elapsed": 0.5}],
        [["state", "elapsed (min)"], ["a", 180], ["b", 30]],
        pl.DataFrame({"state": ["a", "b"], "elapsed": [3.0, 0.5], "mean": [1, 2]}),
    ],
)
def test_forms_of_a_table(shipments):
    assert route(road(7), road(5)).arrivals(shipments).to_frame()["mean"].to_list() == [9, 4.5]


@pytest.mark.parametrize(
    ("shipments", "cause"),
    [([], "no shipments"), ({"state": ["a"], "age": [1]}, "no column 'elapsed'"), ([("a", 8)], "row 1")],
)
def test_a_table_that_cannot_be_used(shipments, cause):
    with pytest.raises(sojourn.InputError, match=cause):
        route(road(7)).arrivals(shipments)


def test_a_deadline_that_looks_like_a_clock_time_is_warned_of():
    with pytest.warns(sojourn.SojournWarning, match="not as a clock time"):
        result = route(road(7), start_at="13:30").arrivals([("a", 1, "21:00")])
    assert result.deadline == approx([21])


def test_the_command(tmp_path):
    route(road(7), road(5)).save(model := tmp_path / "model.toml")
    (path := tmp_path / "shipments.csv").write_text(ROWS)

    def run(*flags):
        return CliRunner().invoke(main, ["arrivals", str(model), str(path), *flags])

    rows = json.loads(run("--format", "json", "--deadline", "4", "--quantiles", "0.9").stdout)["rows"]
    assert (rows[3]["quantile_0.9"], rows[3]["on_time"], rows[1]["mean"]) == (3.5, 1, None)
    rows = list(csv.DictReader(io.StringIO(run("--format", "csv").stdout.removeprefix("\ufeff"))))
    assert not rows[1]["id"].startswith("=")
    assert "cannot last beyond 7" in run().stdout
    assert run("-o", str(path)).exit_code == 2
    assert path.read_text() == ROWS
