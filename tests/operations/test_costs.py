import math

import numpy as np
import pytest
from operations.routes import SIMULATED, ferry, law, road, route, states
from pytest import approx  # noqa: PT013

import sojourn

pytestmark = pytest.mark.filterwarnings("error::sojourn.AccuracyWarning")

EXPONENTIAL = law("exponential", mean=4)


def trip(**keys):
    return route(
        road(EXPONENTIAL, cost_rate={"money": 80, "co2": "1200/d"}),
        road(3, entry_cost={"money": 500}, cost_rate={"money": 10}),
        **keys,
    )


def test_a_trip_by_phase_and_measure():
    visits = trip().visits("done")
    assert visits.phase_costs == {"money": approx({"a": 320, "b": 530}), "co2": approx({"a": 200, "b": 0})}
    assert visits.costs == approx({"money": 850, "co2": 200})
    assert visits.penalty == {}


def test_the_penalty_is_part_of_the_cost_of_a_trip():
    model = trip(deadline=9, late_penalty={"money": 60, "goodwill": 2})
    late = 4 * math.exp(-6 / 4)
    visits = model.visits("done")
    assert visits.penalty == approx({"money": 60 * late, "goodwill": 2 * late}, rel=1e-6)
    assert visits.costs == approx({"money": 850 + 60 * late, "co2": 200, "goodwill": 2 * late}, rel=1e-6)
    assert visits.phase_costs["money"] == approx({"a": 320, "b": 530})
    assert model.visits("done", deadline="60 min").penalty["money"] == approx(60 * 6, rel=1e-6)
    assert model.visits("b").penalty == {}
    assert model.visits("done", **SIMULATED).costs == approx(visits.costs, rel=0.05)


def test_a_trip_that_fails_is_not_late():
    model = route(road(10, failure_rate=0.05), deadline=4, late_penalty=7)
    assert model.visits("done").costs == approx({"cost": 7 * 6 * math.exp(-0.5)}, rel=1e-6)
    assert model.visits("failed").penalty == {}


def test_a_missed_sailing_costs_waiting_and_lateness():
    model = route(
        road(EXPONENTIAL),
        ferry(10, cost_rate=5, entry_cost=100),
        start_at="13:30",
        deadline=17.5,
        late_penalty=3,
    )
    late = 12 * math.exp(-7.5 / 4) / -math.expm1(-3)
    assert model.visits("done").costs["cost"] == approx(100 + 5 * (17.5 + late - 4) + 3 * late, rel=1e-7)


def test_a_stay_under_way_was_paid_for_on_entry():
    assert trip().visits("done", start="b").costs["money"] == approx(530)
    assert trip().visits("done", start="b", elapsed=1).costs["money"] == approx(20)


def test_a_resumed_leg_is_entered_once():
    leg = road(8, on_disruption="resume", disruption_rate=0.25, recovery=1.5, entry_cost=100, cost_rate=10)
    assert route(leg).visits("done").costs["cost"] == approx(100 + 10 * 11, rel=1e-9)
    assert route(leg).totals(200).costs["cost"] == approx([100 + 10 * 11], rel=1e-6)


def test_the_long_run_rate_is_a_trip_over_its_length():
    steady = trip(repeat=True).steady()
    assert steady.cost_rates == approx({"money": 850 / 7, "co2": 200 / 7}, rel=1e-9)
    assert steady.phase_cost_rates["money"] == approx({"a": 320 / 7, "b": 530 / 7}, rel=1e-9)
    assert trip(repeat=True).visits("done").costs["money"] == approx(850)


@pytest.mark.parametrize("how", [{}, {"solver": "inversion"}, SIMULATED])
def test_cost_uptime_and_failures_up_to_a_time(how):
    model = states(
        up={"time": law("exponential", rate=0.2), "to": "down", "cost_rate": 3},
        down={"time": law("exponential", rate=0.8), "to": "up", "status": "failed", "entry_cost": 50},
    )
    totals = model.totals([0.5, 5, 40], **how)
    uptime = 0.8 * totals.times - 0.2 * np.expm1(-totals.times)
    allowed = 2 * totals.error * np.maximum(totals.times, 1) + 1e-12
    assert totals.error <= totals.tolerance
    assert (np.abs(totals.uptime - uptime) <= allowed).all()
    assert (np.abs(totals.failures - 0.2 * uptime) <= allowed).all()
    assert (np.abs(totals.costs["cost"] - 13 * uptime) <= 53 * allowed).all()


def test_an_entry_is_charged_at_its_instant():
    totals = route(road(2, entry_cost=1), road(3, entry_cost=10), repeat=True).totals([0, 1.9, 2, 5, 7])
    assert totals.phase_costs["cost"]["a"] == approx([1, 1, 1, 2, 2], abs=1e-6)
    assert totals.phase_costs["cost"]["b"] == approx([0, 0, 10, 10, 20], abs=1e-6)


def test_the_shipped_route_against_the_simulator():
    model = sojourn.example("warsaw-stockholm-operations")
    exact, drawn = model.visits("done"), model.visits("done", **SIMULATED)
    assert exact.solver == "timetable"
    assert exact.costs == approx(drawn.costs, rel=0.003)
    assert exact.penalty == approx(drawn.penalty, rel=0.1)
