"""Derivatives against closed forms, differentiated in many digits."""

import json
import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import sojourn
from sojourn import Model, Phase, Repair, Road, Route, State, States
from sojourn._cli import main
from sojourn._parameters import listed

CASES = Path(__file__).parents[1] / "cases"
LEG_KEYS = ("duration", "failure_rate", "disruption_rate", "disrupted_failure_rate", "recovery/rate")


def exponential(rate):
    return {"dist": "exponential", "rate": rate}


def gamma(shape, rate):
    return {"dist": "gamma", "shape": shape, "rate": rate}


def exact_slopes(formula, values):
    with mp.workdps(90):
        point = {path: mp.mpf(value) for path, value in values.items()}
        step = mp.mpf(10) ** -40
        return {
            path: float((formula({**point, path: x + step}) - formula(point)) / step)
            for path, x in point.items()
        }


def assert_slopes(result, expected):
    for path, slope in expected.items():
        assert result.derivatives[path] == pytest.approx(slope, rel=1e-5, abs=1e-30), path
        assert abs(result.derivatives[path] - slope) <= result.errors[path] + 1e-30, path


def cycle(failure, disruption):
    legs = {
        name: Road(
            duration=duration,
            failure_rate=failure * k,
            disruption_rate=disruption / k,
            disrupted_failure_rate=failure * (4 - k),
            recovery={"dist": "erlang", "shape": 2, "rate": 0.3 * k},
        )
        for k, (name, duration) in enumerate([("a", 6.5), ("b", 11.2), ("c", 8.2)], 1)
    }
    renewal = Phase(Repair(duration=48), on={"done": "a"})
    return Model(Route({**legs, "renewal": renewal}, route=list(legs), on={"failed": "renewal"}), repeat=True)


def passing(values, s):
    """The transforms of passing all three legs, and of failing on one."""
    through, failed = 1, 0
    for name in "abc":
        time, fail, disrupt, worse, recover = (values[f"{name}/{key}"] for key in LEG_KEYS)
        done = mp.exp(-(s + fail + disrupt) * time)
        stay = (1 - done) / (s + fail + disrupt)
        back = (recover / (recover + worse + s)) ** 2
        again = 1 - disrupt * stay * back
        failed += through * stay * (fail + disrupt * worse * (1 - back) / (s + worse)) / again
        through *= done / again
    return through, failed


def moments(transform):
    step = mp.mpf(10) ** -70
    with mp.workdps(400):
        at, once, twice = (transform(k * step) for k in (1, 2, 3))
        mean = (at - once) / step / at
        return at, mean, mp.sqrt((at - 2 * once + twice) / step**2 / at - mean**2)


def life(values):
    return moments(lambda s: passing(values, s)[1] / (1 - passing(values, s)[0]))


def trip(values):
    return moments(lambda s: passing(values, s)[0])


def leg_values(model):
    return {
        path: x
        for path, x in model.parameters().items()
        if path.partition("/")[2] in LEG_KEYS and path[1] == "/"
    }


@pytest.mark.parametrize(("failure", "disruption"), [(1e-3, 0.05), (1e-5, 1e-4), (1e-9, 0.01), (1e-9, 1e-9)])
@pytest.mark.parametrize(
    ("figure", "to", "formula"),
    [
        ("mean", "failed", lambda values: life(values)[1]),
        ("sd", "failed", lambda values: life(values)[2]),
        ("probability", (), lambda values: trip(values)[0]),
        ("availability", (), lambda values: life(values)[1] / (life(values)[1] + 48)),
    ],
)
def test_a_cycle_of_legs_with_rare_failures(failure, disruption, figure, to, formula):
    model = cycle(failure, disruption)
    result = sojourn.sensitivity(model, figure, to=to)
    assert_slopes(result, exact_slopes(formula, leg_values(model)))
    assert result.methods == ["adjoint"]


@pytest.mark.parametrize(("figure", "place"), [("mean", 1), ("sd", 2)])
def test_a_trip_given_that_it_arrives(figure, place):
    model = cycle(1e-9, 0.01)
    assert_slopes(
        sojourn.sensitivity(model, figure), exact_slopes(lambda v: trip(v)[place], leg_values(model))
    )


def test_the_reference_case_on_the_command_line():
    (check,) = (
        c for c in json.loads((CASES / "warsaw-stockholm.json").read_text()) if c["group"] == "decisions"
    )
    run = CliRunner().invoke(
        main, [*check["run"].split(), str(CASES / "warsaw-stockholm.toml"), "--format=json"]
    )
    assert run.exit_code == 0
    found = json.loads(run.stdout)
    for path, slope in check["expect"]["derivatives"].items():
        assert found["derivatives"][path] == pytest.approx(slope, rel=1e-5)
    assert found["derivatives"]["warsaw-gdynia/recovery/shape"] is None
    assert "whole number" in found["notes"]["warsaw-gdynia/recovery/shape"]
    sizes = [abs(size) for size in found["elasticities"].values() if size is not None]
    assert sizes == sorted(sizes, reverse=True)
    inside = [size for path, size in found["elasticities"].items() if path.startswith("warsaw-") and size]
    assert found["phases"]["warsaw-gdynia"] == pytest.approx(sum(inside))


def test_a_rate_of_zero_has_a_one_sided_derivative():
    model = cycle(1e-4, 0.01).with_values({"a/failure_rate": 0, "b/disruption_rate": 0})
    result = sojourn.sensitivity(model, "mean", to="failed")
    assert_slopes(result, exact_slopes(lambda values: life(values)[1], leg_values(model)))
    assert "one-sided" in result.notes["a/failure_rate"]
    assert result.methods == ["adjoint"]


def test_a_rate_that_cannot_leave_zero_says_why():
    result = sojourn.sensitivity(Model(Route({"a": Road(duration=3, disruption_rate=0)})))
    assert math.isnan(result.derivatives["a/disruption_rate"])
    assert "recovery" in result.notes["a/disruption_rate"]
    assert result.derivatives["a/duration"] == pytest.approx(1)


@pytest.mark.parametrize("chances", [(0.5, 0.3, 0.2), (1.0, 0.0, 0.0), (1e-9, 0.4, 0.6 - 1e-9)])
@pytest.mark.parametrize("form", ["to", "holdings", "on", "start"])
def test_a_probability_is_varied_against_the_others_in_proportion(chances, form):
    times, branch = {"x": 2.0, "y": 5.0, "z": 11.0}, dict(zip("xyz", chances, strict=True))
    ends = {name: State(time=time, to="done") for name, time in times.items()}
    if form == "on":
        phases = {name: Phase(Road(duration=time), on={"done": "done"}) for name, time in times.items()}
        block = Route({"s": Phase(Road(duration=1), on={"done": branch}), **phases}, route=["s"])
    elif form == "start":
        block = States(ends, start=branch)
    elif form == "to":
        block = States({"s": State(time=1, to=branch), **ends})
    else:
        block = States({"s": State(to={k: {"probability": p, "time": 1} for k, p in branch.items()}), **ends})
    path = {"to": "s/to/{}", "holdings": "s/to/{}/probability", "on": "s/on/done/{}", "start": "start/{}"}[
        form
    ]
    expected = {}
    for name in branch:
        others = [other for other in branch if other != name]
        weights = [branch[other] for other in others]
        rest = np.average([times[other] for other in others], weights=weights if any(weights) else None)
        expected[path.format(name)] = times[name] - rest
    assert_slopes(sojourn.sensitivity(Model(block).with_values({}), "mean"), expected)


def test_a_named_block_counts_in_every_use():
    block = States({"queue": State(time=exponential(2), to={"done": 0.8, "queue": 0.2})})
    uses = {f"gate-{k}": Phase("gate") for k in range(50)}
    result = sojourn.sensitivity(Model(Route(uses), blocks={"gate": block}))
    assert_slopes(
        result, {"blocks/gate/queue/time/rate": -50 / 0.8 / 4, "blocks/gate/queue/to/done": -25 / 0.64}
    )
    assert list(result.phases) == ["blocks/gate"]


def test_samples_are_no_parameters_but_their_shift_is():
    samples = np.random.default_rng(1).gamma(4, 1, 5000)
    leg = Road(duration={"dist": "empirical", "samples": samples.tolist(), "shift": 1.0}, failure_rate=0.01)
    result = sojourn.sensitivity(Model(Route({"a": leg})), "probability")
    survives = np.exp(-0.01 * (samples + 1))
    expected = {
        "a/duration/shift": -0.01 * survives.mean(),
        "a/failure_rate": -(survives * (samples + 1)).mean(),
    }
    assert result.derivatives.keys() == expected.keys()
    assert_slopes(result, expected)


def test_costs_of_a_resumed_leg_by_phase_and_measure():
    leg = Road(duration=gamma(9, 1.5), disruption_rate=0.1, recovery=gamma(2, 0.8), on_disruption="resume")
    model = Model(Route({"a": Phase(leg, cost_rate={"money": 80, "co2": 5}, entry_cost={"money": 100})}))

    def cost(v):
        paused = v["a/disruption_rate"] * v["a/recovery/shape"] / v["a/recovery/rate"]
        time = v["a/duration/shape"] / v["a/duration/rate"] * (1 + paused)
        return v["a/entry_cost/money"] + v["a/cost_rate/money"] * time

    assert_slopes(sojourn.sensitivity(model, "cost:money"), exact_slopes(cost, model.parameters()))
    with pytest.raises(sojourn.InputError, match="cost:money or cost:co2"):
        sojourn.sensitivity(model, "cost")


def test_a_trip_cost_includes_the_penalty():
    leg = Phase(Road(duration=exponential(0.2)), cost_rate=3)
    model = Model(Route({"a": leg}), deadline=8, late_penalty=40)

    def cost(v):
        rate = v["a/duration/rate"]
        return (v["a/cost_rate"] + v["late_penalty/cost"] * mp.exp(-rate * v["deadline"])) / rate

    values = model.parameters()
    path = next(path for path in values if path.startswith("late_penalty"))
    expected = exact_slopes(lambda v: cost({**v, "late_penalty/cost": v[path]}), values)
    assert_slopes(sojourn.sensitivity(model, "cost"), expected)


def test_a_cost_rate_by_renewal_and_reward():
    model = sojourn.example("age-replacement")

    def rate(v):
        shape, scale, age = (v[f"working/race/{key}"] for key in ("broken/shape", "broken/scale", "service"))
        lasts, repair = mp.exp(-((age / scale) ** shape)), v["broken/time/mean"]
        works = scale / shape * mp.gammainc(1 / shape, 0, (age / scale) ** shape)
        spent = lasts * v["service/entry_cost"] + (1 - lasts) * (
            v["broken/entry_cost"] + v["broken/cost_rate"] * repair
        )
        return spent / (
            works + lasts * (v["service/time/low"] + v["service/time/high"]) / 2 + (1 - lasts) * repair
        )

    assert_slopes(sojourn.sensitivity(model), exact_slopes(rate, model.parameters()))


def test_the_long_run_of_a_model_that_ends_in_one_of_two_classes():
    states = {
        "new": State(race={"up": exponential(3), "scrapped": exponential(0.5)}),
        "up": State(time=exponential(0.1), to="down"),
        "down": State(status="down", time=2, to="up"),
        "scrapped": State(status="failed"),
    }

    def available(v):
        starts = v["new/race/up/rate"] / (v["new/race/up/rate"] + v["new/race/scrapped/rate"])
        return starts / (1 + v["up/time/rate"] * v["down/time"])

    model = Model(States(states))
    result = sojourn.sensitivity(model, "availability")
    assert_slopes(result, exact_slopes(available, model.parameters()))
    assert result.methods == ["adjoint"]


def test_a_stay_that_is_under_way():
    states = {
        "a": State(time={"dist": "uniform", "low": 2, "high": 10}, to="b"),
        "b": State(time=3, to="done"),
    }
    result = sojourn.sensitivity(Model(States(states)), start="a", elapsed=4)
    assert_slopes(result, {"a/time/high": 0.5, "a/time/low": 0.0, "b/time": 1.0})


def test_the_chance_of_being_on_time_with_a_tiny_rate():
    model = Model(
        Route({"a": Road(duration=gamma(16, 2), failure_rate=1e-9), "b": Road(duration=3)}), deadline=13
    )

    def on_time(v):
        shape, rate, slower = (
            v["a/duration/shape"],
            v["a/duration/rate"],
            v["a/duration/rate"] + v["a/failure_rate"],
        )
        left = v["deadline"] - v["b/duration"]
        return (rate / slower) ** shape * mp.gammainc(shape, 0, slower * left, regularized=True)

    assert_slopes(sojourn.sensitivity(model, "on-time"), exact_slopes(on_time, model.parameters()))


def test_a_quantile():
    model = Model(
        Route({"a": Road(duration={"dist": "weibull", "shape": 2.0, "scale": 7}), "b": Road(duration=3)})
    )

    def quantile(v):
        return v["b/duration"] + v["a/duration/scale"] * mp.log(100) ** (1 / v["a/duration/shape"])

    assert_slopes(sojourn.sensitivity(model, "quantile:0.99"), exact_slopes(quantile, model.parameters()))


@pytest.mark.parametrize("case", ["resume", "heavy-tails", "rare-failure"])
@pytest.mark.parametrize("figure", ["mean", "quantile:0.9"])
def test_a_time_stretches_with_all_the_times_of_its_model(case, figure):
    model = sojourn.load(CASES / f"{case}.toml")
    found = sojourn.sensitivity(model, figure, workers=1).elasticities
    assert sum(p.kind.dimension * found[p.path] for p in listed(model) if p.kind.dimension) == pytest.approx(
        1
    )


def test_a_quantile_on_a_jump_moves_with_it():
    only = ["warsaw-gdynia/duration", "warsaw*/disruption_rate"]
    result = sojourn.sensitivity(sojourn.example("warsaw-stockholm"), "quantile", only=only, workers=1)
    assert result.value == pytest.approx(25.9)
    assert result.derivatives["warsaw-gdynia/duration"] == pytest.approx(1, rel=1e-6)
    assert result.derivatives["warsaw-gdynia/disruption_rate"] == 0


def test_a_jump_and_a_corner_have_no_derivative():
    on_the_dot = sojourn.sensitivity(Model(Route({"a": Road(duration=5)}), deadline=5), "on-time")
    assert math.isnan(on_the_dot.derivatives["a/duration"])
    assert "jumps" in on_the_dot.notes["deadline"]
    tie = Model(States({"s": State(race={"done": 4, "other": 4}), "other": State(time=0, to="done")}))
    corner = sojourn.sensitivity(tie.with_values({}), "mean")
    assert math.isnan(corner.derivatives["s/race/done"])
    assert "1 below and 0 above" in corner.notes["s/race/done"]


def test_a_step_nearby_is_pointed_out():
    result = sojourn.sensitivity(Model(Route({"a": Road(duration=5)}), deadline=5.01), "on-time")
    assert result.derivatives["a/duration"] == 0
    assert "farther off" in result.notes["a/duration"]


def test_a_slope_between_samples_is_marked_as_local():
    samples = np.random.default_rng(1).gamma(9, 1, 3000)
    works = State(race={"broken": {"dist": "empirical", "samples": samples.tolist()}, "works": 8})
    model = Model(States({"works": works, "broken": State(time=5, to="works", status="failed")}))
    result = sojourn.sensitivity(model, "availability")
    up, down = np.minimum(samples, 8).mean(), 5 * (samples <= 8).mean()
    assert_slopes(result, {"works/race/works": (samples > 8).mean() * down / (up + down) ** 2})
    assert "very near" in result.notes["works/race/works"]


def test_what_lies_behind_a_chance_of_zero_has_no_effect():
    block = sojourn.Terminal(standby=2, transshipment=1, maintenance=5, maintenance_probability=0)
    result = sojourn.sensitivity(Model(Route({"t": block})))
    assert_slopes(result, {"t/maintenance_probability": 7, "t/standby": 1})
    assert result.derivatives["t/maintenance"] == 0


def test_a_failure_that_would_end_the_long_run_is_a_jump():
    model = Model(Route({"a": Road(duration=3, failure_rate=0)}), repeat=True)
    assert math.isnan(sojourn.sensitivity(model, "availability").derivatives["a/failure_rate"])


def test_ferries_that_are_cancelled():
    ferries = {
        f"f{k}": sojourn.Ferry(duration=5, headway=k, cancellation_probability=k / 10) for k in (1, 2, 3)
    }
    model = Model(Route(ferries))

    def mean(v):
        odds = {name: 1 / (1 - v[f"{name}/cancellation_probability"]) - 1 for name in ferries}
        return sum(v[f"{name}/duration"] + v[f"{name}/headway"] * (0.5 + odds[name]) for name in ferries)

    assert_slopes(sojourn.sensitivity(model), exact_slopes(mean, model.parameters()))


def test_a_simulated_derivative_is_within_its_error():
    model = Model(Route({"a": Phase(Road(duration=gamma(16, 2)), cost_rate=1)}), deadline=10)
    result = sojourn.sensitivity(
        model, "on-time", solver="simulation", seed=3, only=["deadline", "a/cost_rate"]
    )
    exact = stats.gamma(16, scale=0.5).pdf(10)
    assert abs(result.derivatives["deadline"] - exact) < result.errors["deadline"] < 0.25 * exact
    assert result.derivatives["a/cost_rate"] == 0
    assert "common random numbers" in " ".join(result.render().split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"of": "meen"}, "Did you mean 'mean'"),
        ({"of": "on-time"}, "needs a deadline"),
        ({"of": "cost"}, "no costs"),
        ({"of": "quantile:95"}, "from 0 to 1"),
        ({"of": "mean,sd"}, "one figure"),
        ({"to": "faild"}, "Did you mean 'failed'"),
        ({"only": "a/duraton"}, "a/duration"),
        ({"to": "renewal", "avoid": "a", "start": "renewal"}, "undefined"),
    ],
)
def test_bad_questions_are_refused(arguments, message):
    with pytest.raises(sojourn.InputError, match=message):
        sojourn.sensitivity(cycle(1e-3, 0.01), **arguments)
