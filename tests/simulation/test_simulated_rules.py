"""Each event rule against a closed form. A seeded estimate must lie within 1.5 of its 99 % half-widths."""

import math

import numpy as np
import pytest
from scipy import stats

import sojourn
from sojourn import Exponential, Model, State, States

SIMULATE = {"solver": "simulation", "seed": 1, "tolerance": 0.01}


def loads(text):
    return sojourn.loads("format = 1\n" + text)


def leg(keys, top=""):
    return loads(f'{top}\nroute = ["leg"]\n[phases.leg]\n{keys}')


def assert_curve(result, found, expected):
    assert result.error <= 0.01
    np.testing.assert_allclose(found, expected, rtol=0, atol=1.5 * result.error)


def assert_mean(result, expected):
    assert result.half_widths["mean"] < 0.1 * expected
    assert abs(result.mean - expected) <= 1.5 * result.half_widths["mean"]


def test_a_race_of_a_fixed_and_two_exponential_clocks():
    race = {"a": 2, "b": Exponential(rate=0.3), "c": Exponential(rate=0.1)}
    model = Model(States({"s": State(race=race), "a": State(), "b": State(), "c": State()}))
    result = model.transient([2, 1], **SIMULATE)
    gone = 1 - np.exp([-0.8, -0.4])
    expected = [[1 - gone[0], 0], 0.75 * gone, 0.25 * gone]
    assert_curve(result, [result.probabilities[name] for name in "abc"], expected)


@pytest.mark.filterwarnings("ignore:these states cannot be reached")
def test_a_tie_goes_to_the_clock_listed_first_even_after_rounding():
    model = Model(States({"s": State(race={"a": 0.1 + 0.2, "b": 0.3}), "a": State(), "b": State()}))
    assert model.transient(0.3, **SIMULATE).probabilities["a"][0] == 1


def test_fixed_delays_add_up_without_drift():
    model = Model(States({"a": State(time=0.1, to="b"), "b": State(time=0.7, to="a")}))
    result = model.transient([8000 - 1e-7, 8000, 8000.1 - 1e-7, 8000.1], **SIMULATE | {"tolerance": 0.2})
    assert result.probabilities["a"].tolist() == [0, 1, 1, 0]


def test_a_holding_time_for_each_destination_after_elapsed_time():
    ways = {"a": {"probability": 0.5, "time": sojourn.Uniform(0, 4)}, "b": {"probability": 0.5, "time": 7}}
    model = Model(States({"s": State(to=ways), "a": State(), "b": State()}))
    result = model.transient([0.5, 3.9, 4], start="s", elapsed=3, **SIMULATE)
    assert_curve(result, [result.probabilities[name] for name in "ab"], [[0.1, 0.2, 0.2], [0, 0, 0.8]])


@pytest.mark.parametrize("elapsed", [1, 12])
def test_elapsed_time_far_into_the_tail(elapsed):
    model = Model(States({"s": State(time=stats.weibull_min(2), to="done")}))
    times = np.array([0.02, 0.05, 0.5])
    result = model.passage("done", start="s", elapsed=elapsed, times=times, **SIMULATE)
    assert_curve(result, result.cdf, -np.expm1(elapsed**2 - (elapsed + times) ** 2))


def test_a_branch_by_the_whole_time_spent():
    branches = [{"until": 3, "to": "done"}, {"to": "failed"}]
    model = Model(States({"s": State(time=sojourn.Uniform(0, 6), to_by_time=branches)}))
    result = model.passage("done", start="s", elapsed=2, **SIMULATE)
    assert_curve(result, result.probability, 0.25)
    assert_mean(result, 0.5)


def test_a_branch_by_a_function_of_the_time_spent():
    chances = {"done": lambda t: np.exp(-t), "failed": lambda t: -np.expm1(-t)}
    model = Model(States({"s": State(time=Exponential(rate=2), to_by_time=chances)}))
    result = model.passage("done", **SIMULATE)
    assert_curve(result, result.probability, 2 / 3)
    assert_mean(result, 1 / 3)


RESUMING = 'block = "road"\non_disruption = "resume"\nduration = 8\nrecovery = 1\n'


def test_a_resumed_leg_is_late_by_a_poisson_number_of_recoveries():
    model = leg(RESUMING + "disruption_rate = 0.25")
    for elapsed in (0, 6):
        left = 8 - elapsed
        times = left + np.arange(4)
        result = model.passage("done", start="leg/moving", elapsed=elapsed, times=times, **SIMULATE)
        assert_curve(result, result.cdf, stats.poisson.cdf(range(4), left / 4))


def test_a_resumed_leg_with_fixed_clocks():
    result = leg(RESUMING + "disruption = 0.1").passage("done", **SIMULATE | {"tolerance": 0.1})
    assert result.mean == pytest.approx(8 + 79, rel=1e-12)


def test_wear_carries_on_after_a_disruption():
    model = leg(RESUMING + 'disruption_rate = 1\nfailure = { dist = "uniform", low = 6, high = 10 }')
    result = model.passage("done", **SIMULATE)
    assert_curve(result, result.probability, 0.5)


def test_a_leg_that_starts_afresh_forgets_its_progress():
    keys = RESUMING + 'disruption_rate = 0.1\ndisrupted_failure_rate = 1e9\non.failed = "leg"'
    assert_mean(leg(keys).passage("done", **SIMULATE), math.expm1(0.8) / 0.1)


@pytest.mark.parametrize("rate", [1e-7, 0.25])
def test_cargo_found_disrupted_has_the_progress_of_a_first_disruption(rate):
    result = leg(RESUMING + f"disruption_rate = {rate}").passage("done", start="leg/disrupted", **SIMULATE)
    progress = 1 / rate - 8 / math.expm1(8 * rate)
    assert_mean(result, 1 + (8 - progress) * (1 + rate))


SAILING = 'block = "ferry"\nduration = 2\ndepartures = ["09:00", "21:00"]\n'


def test_cargo_that_arrives_at_a_departure_catches_it_unless_it_is_cancelled():
    model = leg(SAILING + "cancellation_probability = 0.2", 'start_at = "09:00"')
    result = model.passage("done", times=[1.99, 2, 13.99, 14, 26], **SIMULATE)
    assert_curve(result, result.cdf, [0, 0.8, 0.8, 0.96, 0.992])


def test_the_long_run_of_a_timetable_in_a_loop():
    model = leg(SAILING + "cancellation_probability = 0.2", 'repeat = true\nstart_at = "00:00"')
    result = model.steady(**SIMULATE)
    shares = [result.probabilities[f"leg/{name}"] for name in ("moving", "waiting", "cancelled")]
    assert_curve(result, shares, np.array([0.8 * 2, 0.8 * 10, 0.2 * 12]) / 12)


def test_an_exponential_clock_changes_its_rate_at_once_and_another_keeps_its_law():
    model = loads("""
        [states.s]
        race.failed = { dist = "exponential", rate = 0.1 }
        race.done = 5
        [[periods]]
        from = 2
        set."s/race/failed/rate" = 0.4
        set."s/race/done" = 1
        """)
    result = model.transient([2, 4, 5], **SIMULATE)
    assert_curve(result, result.probabilities["failed"], 1 - np.exp([-0.2, -1, -1.4]))
    assert_curve(result, result.probabilities["done"], [0, 0, math.exp(-1.4)])


def test_a_large_markov_model_is_drawn_at_once_through_its_periods():
    def machines(rate):
        for down in range(31):
            race = {str(down + 1): (30 - down) * rate, str(down - 1): down * 1.0}
            yield str(down), State(race={to: Exponential(rate=r) for to, r in race.items() if r})

    faster = {f"{down}/race/{down + 1}/rate": 30.0 - down for down in range(30)}
    model = Model(States(dict(machines(0.25))), periods=[sojourn.Period(1, faster)])
    result = model.transient(1.5, **SIMULATE)
    down = 0.5 + (0.2 * -math.expm1(-1.25) - 0.5) * math.exp(-1)
    assert_curve(result, np.ravel(list(result.probabilities.values())), stats.binom.pmf(range(31), 30, down))
    result = model.steady(**SIMULATE)
    assert_curve(result, list(result.probabilities.values()), stats.binom.pmf(range(31), 30, 0.5))


def test_a_long_route_with_a_loop_in_every_leg():
    rates = np.linspace(0.05, 0.5, 100)
    legs = {f"leg{k}": sojourn.Road(duration=1, disruption_rate=r, recovery=2) for k, r in enumerate(rates)}
    result = Model(sojourn.Route(legs)).passage("done", **SIMULATE)
    assert_mean(result, (np.expm1(rates) * (1 / rates + 2)).sum())
