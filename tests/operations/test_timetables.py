import math

import mpmath
import numpy as np
import pytest
from operations.routes import SIMULATED, agrees_with_simulator, ferry, law, road, route
from pytest import approx  # noqa: PT013
from scipy import stats

import sojourn
from sojourn._timetables import clock_text, connections

pytestmark = pytest.mark.filterwarnings("error::sojourn.AccuracyWarning")

LORRY = law("gamma", shape=9, scale=0.75)


def sailings(arrival, first=7.5, gap=12.0, cutoff=0.0, count=200):
    """The times and chances of evenly spaced sailings, from the survival function of the arrivals."""
    times = first + gap * np.arange(count)
    return times, -np.diff(arrival(times - cutoff), prepend=1.0)


def test_moments_curve_and_lateness_with_cutoff_and_cancellations():
    model = route(
        road(LORRY),
        ferry(10.5, cutoff=1, cancellation_probability=0.2),
        road(law("gamma", shape=16, scale=0.5)),
        start_at="13:30",
    )
    times, caught = sailings(stats.gamma(9, scale=0.75).sf, cutoff=1)
    taken = np.convolve(caught, 0.8 * 0.2 ** np.arange(200))[:200]
    last = stats.gamma(16, scale=0.5)
    moments = [
        sum(math.comb(p, j) * taken @ (times + 10.5) ** j * last.moment(p - j) for j in range(p + 1))
        for p in (1, 2, 3, 4)
    ]
    at = np.array([0, 18, 24, 26, 37.3, 60, 500])
    result = model.passage("done", times=at, moments=4, quantiles=[0.3, 0.99], deadline=40, tolerance=1e-9)

    def cdf(t):
        return last.cdf(np.subtract.outer(t, times + 10.5)) @ taken

    assert result.solver == "timetable"
    assert not result.half_widths
    assert result.moments == approx(moments, rel=1e-9)
    assert result.sd == approx(math.sqrt(moments[1] - moments[0] ** 2), rel=1e-9)
    assert np.abs(result.cdf - cdf(at)).max() <= result.error <= 1e-9
    assert cdf(list(result.quantiles.values())) == approx([0.3, 0.99], abs=1e-9)
    slack = 40 - times - 10.5
    late = 8 * stats.gamma(17, scale=0.5).sf(slack) - slack * last.sf(slack)
    assert result.lateness == approx(taken @ late, rel=1e-8)

    visits = model.visits("done")
    assert visits.time_spent["b/waiting"] == approx(caught @ times - 6.75, rel=1e-9)
    assert visits.time_spent["b/cancelled"] == approx(12 * 0.2 / 0.8, rel=1e-9)
    assert visits.visits["b/cancelled"] == approx(0.25, rel=1e-9)

    (connection,) = connections(model)
    assert [sailing.clock for sailing in connection.sailings[:3]] == ["21:00", "09:00 +1 d", "21:00 +1 d"]
    assert [sailing.caught for sailing in connection.sailings[:4]] == approx(caught[:4], abs=1e-10)
    assert [sailing.taken for sailing in connection.sailings[:4]] == approx(taken[:4], abs=1e-10)


def test_state_probabilities_step_at_a_departure():
    model = route(road(law("exponential", mean=5)), ferry(3, cancellation_probability=0.1), start_at="13:30")
    result = model.transient([0, 7.5 - 1e-9, 7.5, 10.5, 15], tolerance=1e-9)
    there = -np.expm1(-result.times / 5)
    first = there[2]
    assert result.probabilities["b/waiting"] == approx([0, first, 0, *(there[3:] - first)], abs=1e-9)
    assert result.probabilities["b/cancelled"] == approx([0, 0, *[0.1 * first] * 3], abs=1e-9)
    assert result.probabilities["b/moving"] == approx([0, 0, 0.9 * first, 0, 0], abs=1e-9)
    spent = model.totals([0, 9], tolerance=1e-9).time_spent
    assert spent["b/waiting"] == approx([0, 9 + 5 * math.expm1(-9 / 5) - 1.5 * first], abs=1e-8)
    assert spent["b/moving"] == approx([0, 1.5 * 0.9 * first], abs=1e-8)


@pytest.mark.parametrize("unit", ["s", "min", "h", "d", "y"])
@pytest.mark.parametrize(("late", "hours"), [(0, 130 + 2 / 3), (1e-3, 298 + 2 / 3)])
def test_fixed_legs_that_arrive_exactly_at_a_departure_catch_it(unit, late, hours):
    model = route(
        road("0.1 h"),
        road("0.2 h"),
        ferry("127 h", ["10:38"], cutoff="20 min"),
        ferry("7 min", ["Sat 17:38"]),
        road(f"{60 + late} s"),
        ferry("174 min", ["Sat 17:46"]),
        start_at="Mon 10:00",
        time_unit=unit,
    )
    result = model.passage("done", times=[f"{hours - 1e-6} h", f"{hours} h"], quantiles=0.5)
    assert result.cdf == approx([0, 1], abs=1e-12)
    assert result.mean == approx(result.times[1], rel=1e-12)
    assert result.quantiles["0.5"] == approx(result.times[1], rel=1e-10)
    assert result.sd == 0


def test_a_leg_that_cannot_be_faster_than_its_shift_misses_the_sailing_at_it():
    model = route(road(law("gamma", shape=0.1, scale=0.1, shift=7.5)), ferry(1), start_at="13:30")
    assert model.passage("done", times=[8.5, 20.5]).cdf == approx([0, 1], abs=1e-6)


def test_two_connections_with_different_cycles():
    model = route(
        road(law("exponential", mean=20)),
        ferry(law("uniform", low=2, high=30), ["06:00", "14:15"]),
        ferry(4, ["Tue 12:00", "Fri 21:00", "Sat 03:00"], cutoff=2),
        start_at="Thu 10:00",
    )
    first = np.sort(np.add.outer(24 * np.arange(60), [4.25, 20]).ravel())
    caught = -np.diff(np.exp(-first / 20), prepend=1)
    second = np.sort(np.add.outer(168 * np.arange(11), [122, 35, 41]).ravel())
    by = stats.uniform(2, 28).cdf(np.subtract.outer(second - 2, first)) @ caught
    taken = np.diff(by, prepend=0)
    result = model.passage("done", times=second[:6] + 4, quantiles=0.9)
    assert np.abs(result.cdf - by[:6]).max() <= result.error
    assert result.mean == approx(taken @ second + 4, rel=1e-9)
    assert result.sd == approx(math.sqrt(taken @ second**2 - (taken @ second) ** 2), rel=1e-9)
    assert result.quantiles["0.9"] == approx(second[np.searchsorted(by, 0.9)] + 4, rel=1e-10)
    clocks = [sailing.clock for sailing in connections(model)[1].sailings[:4]]
    assert clocks == ["Fri 21:00", "Sat 03:00", "Tue 12:00", "Fri 21:00 +1 w"]


@pytest.mark.parametrize("index", [0.7, 1.3, 1.8, 2.4, 3.5])
def test_power_tails(index):
    """With S(t) = (5/t)^index, sums over the sailings are Hurwitz zeta functions."""
    model = route(road(law("scipy", name="pareto", b=index, scale=5)), ferry(2), start_at="13:30")
    result = model.passage("done", times=[9.5, 1e3, 1e5], quantiles=0.9)

    def total(power):
        return 5**index * 12 ** (power - index) * float(mpmath.zeta(index - power, 7.5 / 12))

    mean = 7.5 + 12 * total(0) if index > 1 else math.inf
    sd = math.sqrt(7.5**2 + 24 * total(1) + 144 * total(0) - mean**2) if index > 2 else math.inf
    widths = result.half_widths
    assert result.mean == approx(mean + 2, rel=1e-7)
    assert result.sd == approx(sd, rel=1e-7, abs=widths.get("sd", 0))
    assert widths.get("sd", 0) < 1e-4 * sd
    last = 7.5 + 12 * np.floor((result.times - 9.5) / 12)
    assert np.abs(result.cdf - (1 - (5 / last) ** index)).max() <= result.error <= 1e-6
    assert result.quantiles["0.9"] == approx(9.5 + 12 * math.ceil((5 * 10 ** (1 / index) - 7.5) / 12))
    # Continued analytically, the difference of the two means is the wait even where both are infinite.
    wait = 7.5 + 12 * total(0) - 5 * index / (index - 1)
    assert model.visits("done").time_spent["b/waiting"] == approx(wait, rel=1e-6)


def test_a_wide_lognormal_leg():
    model = route(road(law("lognormal", mu=1, sigma=1.6)), ferry(2), start_at="13:30")
    times, caught = sailings(stats.lognorm(1.6, scale=math.e).sf, count=300_000)
    result = model.passage("done")
    assert result.mean == approx(caught @ times + 2, rel=1e-9)
    assert result.sd == approx(math.sqrt(caught @ times**2 - (caught @ times) ** 2), rel=1e-7)


def test_a_far_and_rare_delay_keeps_its_place_on_the_clock():
    delay = law("mixture", weights=[0.999, 0.001], components=[LORRY, 24 * 700 + 7.4])
    times, caught = sailings(stats.gamma(9, scale=0.75).sf)
    result = route(road(delay), ferry(0), start_at="13:30").passage("done")
    assert result.mean == approx(0.999 * caught @ times + 0.001 * (24 * 700 + 7.5), rel=1e-9)


@pytest.mark.parametrize(
    ("start", "elapsed", "mean"),
    [
        ("b", 0, 13 + 4),
        ("b/waiting", 0.5, 13 + 4),
        ("b/waiting", 1, 1 + 4),
        ("b/cancelled", 0, 1 + 4),
        ("b/cancelled", 11, 1 + 4),
        ("b/moving", 3, -3),
        ("a/moving", 5, 13 + 4),
    ],
)
def test_the_clock_is_now_for_cargo_under_way(start, elapsed, mean):
    model = route(road(7), ferry(10, cutoff=2, cancellation_probability=0.25), start_at="20:00")
    assert model.passage("done", start=start, elapsed=elapsed).mean == approx(mean + 10, rel=1e-12)


def test_a_passage_can_end_at_a_departure():
    model = route(road(LORRY), ferry(10, cancellation_probability=0.25), start_at="13:30")
    times, caught = sailings(stats.gamma(9, scale=0.75).sf)
    cancelled = model.passage("b/cancelled", times=7.5)
    assert (cancelled.probability, cancelled.mean) == approx((0.25, caught @ times), rel=1e-9)
    assert cancelled.cdf == approx([0.25 * caught[0]], abs=1e-7)
    assert model.passage("b/moving").mean == approx(caught @ times + 4, rel=1e-9)
    assert model.passages("done").mean["b/waiting"] == approx(7.5 + 4 + 10, rel=1e-12)


def test_a_rare_failure_keeps_its_digits():
    model = route(road(5), ferry(10, failure_rate=1e-11), start_at="13:30")
    result = model.passage("failed", times=[7.5, 12.5], tolerance=1e-14)
    assert result.cdf == approx([0, 5e-11], abs=1e-14)
    assert result.mean == approx(12.5, rel=1e-9)
    assert model.steady().probabilities["failed"] == approx(1e-10, rel=1e-9)


DISRUPTED = {"disruption_rate": 0.08, "recovery": law("lognormal", mean=2, sd=1.5), "failure_rate": 0.004}
BRANCHES = {
    "route": ["a", "b", "c"],
    "phases": {
        "a": road(7.5, **DISRUPTED, on={"done": {"b": 0.6, "d": 0.4}}),
        "b": ferry(LORRY, cancellation_probability=0.1, failure_rate=0.02, on={"failed": "d"}),
        "c": ferry(3, ["Sat 10:00", "Sun 08:00", "Wed 08:00"], cutoff=0.5, cancellation_probability=0.3),
        "d": ferry(law("empirical", samples=[2, 3.5, 9]), ["00:00", "05:00"], **DISRUPTED, on={"done": "c"}),
    },
}
RESUMED = (
    road(LORRY, **DISRUPTED, on_disruption="resume"),
    ferry(6, cutoff=1, cancellation_probability=0.2, **DISRUPTED, on_disruption="resume"),
    ferry(LORRY, ["04:00"]),
)


@pytest.mark.parametrize(
    ("model", "origin"),
    [
        (route(start_at="Fri 13:30", **BRANCHES), {}),
        (route(*RESUMED, start_at="13:30"), {}),
        (route(*RESUMED, start_at="13:30"), {"start": "a/disrupted", "elapsed": 1}),
        (route(*RESUMED, start_at="21:00"), {"start": "b/cancelled"}),
        (route(*RESUMED, start_at="21:00"), {"start": "b/cancelled", "elapsed": 12}),
    ],
)
def test_against_the_simulator(model, origin):
    agrees_with_simulator(model, [0, 7.5, 13.5, 23.5, 30, 45.5, 120], **origin)


def test_a_timetable_in_a_loop_is_simulated_and_says_so():
    model = route(road(5), ferry(10), start_at="13:30", repeat=True)
    assert model.passage("done").solver == "timetable"
    result = model.transient([30], seed=1, workers=1)
    assert result.solver == "simulation"
    assert "the timetable of b/waiting is inside a loop" in result.remark
    with pytest.raises(sojourn.InputError, match="inside a loop"):
        model.steady(solver="timetable")
    assert model.passage("done", **SIMULATED).mean == approx(17.5)


def test_a_mean_for_which_the_budget_ran_out_is_not_passed_off():
    model = route(*RESUMED, start_at="13:30")
    with pytest.warns(sojourn.AccuracyWarning, match="budget"):
        result = model.passage("done", solver="timetable", budget=1e-9)
    assert not result.within_tolerance


def test_clock_text():
    daily, weekly = (route(road(1), start_at=clock).process for clock in ("13:30", "Sun 23:00"))
    assert [clock_text(daily, t) for t in (0, 0.001, 10.5)] == ["13:30", "13:31", "00:00 +1 d"]
    assert [clock_text(weekly, t) for t in (2, 168)] == ["Mon 01:00", "Sun 23:00 +1 w"]
    assert clock_text(route(road(1)).process, 3) == clock_text(daily, math.inf) == ""
