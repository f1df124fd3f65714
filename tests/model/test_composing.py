"""Blocks compose to the states, rules and transitions that the model file's reference promises."""

import math
import pickle
import warnings
from typing import ClassVar

import attrs
import pytest
from scipy import stats

import sojourn
from sojourn import (
    Block,
    Exponential,
    Ferry,
    Fixed,
    Model,
    Phase,
    Repair,
    Road,
    Route,
    State,
    States,
    Terminal,
    Uniform,
)
from sojourn._fields import Positive
from sojourn._files import example_names
from sojourn._hookspecs import hookimpl
from sojourn._process import Entry
from sojourn._registry import registered
from sojourn._rules import Departure, Race, Resumable


def moves(model, state):
    return {(b, d["outcome"]): pytest.approx(d["share"]) for _, b, d in model.graph.edges(state, data=True)}


def rule(model, state):
    return model.graph.nodes[state]["rule"]


def erlang(**parameters):
    return {"dist": "erlang", "shape": 2, **parameters}


def test_warsaw_stockholm_in_python_equals_its_file():
    def leg(kind, duration, failure, disruption, disrupted_failure, recovery):
        return kind(
            duration=duration,
            failure_rate=failure,
            disruption_rate=disruption,
            disrupted_failure_rate=disrupted_failure,
            recovery=erlang(rate=recovery),
        )

    legs = {
        "warsaw-gdynia": leg(Road, 6.5, 2.8e-5, 8.6e-5, 3.8e-5, 0.5),
        "gdynia-karlskrona": leg(Ferry, 11.2, 1.4e-5, 3.6e-5, 2.4e-5, 0.8),
        "karlskrona-stockholm": leg(Road, 8.2, 2.2e-5, 6.6e-5, 3.2e-5, 0.4),
    }
    renewal = Phase(Repair(duration=erlang(mean=48)), on={"done": "warsaw-gdynia"})
    route = Route({**legs, "renewal": renewal}, route=list(legs), on={"failed": "renewal"})
    model = Model(route, name="Warsaw to Stockholm", repeat=True)
    assert model == sojourn.example("warsaw-stockholm")
    assert model.passage(to="failed").mean == pytest.approx(49876.01821973636, rel=1e-9)


@pytest.mark.parametrize("name", example_names())
def test_examples_load_without_doubts_and_survive_a_file(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sojourn.SojournWarning)
        warnings.simplefilter("ignore", sojourn.PluginWarning)
        model = sojourn.example(name)
    assert sojourn.loads(model.dumps()) == model


def test_edges_name_the_phases_that_they_enter_also_on_repeat():
    inner = Route({"a": Road(duration=1), "b": Road(duration=2)})
    model = Model(Route({"outer": inner}), repeat=True)
    edges = {(a, b): (d["enters"], d["done"]) for a, b, d in model.graph.edges(data=True)}
    assert edges == {
        ("outer/a/moving", "outer/b/moving"): (("outer/b",), False),
        ("outer/b/moving", "outer/a/moving"): (("outer", "outer/a"), True),
    }
    assert model.process.entries() == (Entry("outer/a/moving", 1.0, ("outer", "outer/a")),)


def test_states_are_listed_in_the_order_of_the_route():
    model = Model(Route({"last": Road(duration=1), "first": Road(duration=1)}, route=["first", "last"]))
    assert list(model.graph) == ["first/moving", "last/moving", "done"]


def test_a_split_multiplies_with_the_start_of_the_next_block():
    desks = States(
        {"x": State(time=1, to="done"), "y": State(time=2, to="done")}, start={"x": 0.25, "y": 0.75}
    )
    first = Phase(Road(duration=1), on={"done": {"desks": 0.8, "done": 0.2}})
    model = Model(Route({"first": first, "desks": desks}))
    assert moves(model, "first/moving") == {("desks/x", 0): 0.2, ("desks/y", 0): 0.6, ("done", 0): 0.2}


def test_the_default_of_a_route_holds_only_inside_it():
    leg = Road(duration=1, failure_rate=0.1)
    phases = {"a": leg, "b": Phase(leg, on={"failed": "a"}), "spare": Phase(leg, on={"done": "done"})}
    model = Model(Route(phases, route=["a", "b"], on={"failed": "spare"}))
    after_failure = [next(b for b, k in moves(model, f"{name}/moving") if k == 1) for name in phases]
    assert after_failure == ["spare/moving", "a/moving", "failed"]


def test_exits_at_the_top_become_states_where_reached():
    model = Model(
        States({"a": State(time=1, to={"lost": 0.5, "failed": 0.5, "done": 0})}, exits=["lost", "idle"])
    )
    assert dict(model.graph.nodes(data="status")) == {"a": "up", "failed": "failed", "lost": "up"}


@pytest.mark.parametrize(
    ("block", "states"),
    [
        (Road(duration=1, failure_rate=0, disruption_rate=0, recovery=1, disrupted_failure_rate=1), "moving"),
        (Ferry(duration=1), "moving"),
        (Ferry(duration=1, headway=0), "moving"),
        (Ferry(duration=1, headway=2, cancellation_probability=0), "waiting moving"),
        (Terminal(standby=1, transshipment=1, repair=1, maintenance=1), "standby transshipment"),
    ],
)
def test_states_without_a_way_in_are_not_built(block, states):
    assert list(Model(block).graph) == [*states.split(), "done"]


def test_a_terminal_with_nothing_left_for_transshipment():
    block = Terminal(
        standby=1,
        transshipment=1,
        dislocation=1,
        maintenance=1,
        dislocation_probability=0.7,
        maintenance_probability=0.3,
    )
    assert list(Model(block).graph) == ["standby", "dislocation", "maintenance"]


def test_headway_cutoff_and_cancellations():
    model = Model(
        Ferry(duration=10, headway=12, cutoff="30 min", cancellation_probability=0.2, failure_rate=0.01)
    )
    assert rule(model, "waiting") == Race((Uniform(0.5, 12.5),))
    assert rule(model, "cancelled") == Race((Fixed(12),))
    assert moves(model, "waiting") == moves(model, "cancelled") == {("moving", 0): 0.8, ("cancelled", 0): 0.2}
    assert model.passage(to="done").mean == pytest.approx(6.5 + 12 * 0.2 / 0.8 + 10)


@pytest.mark.parametrize(
    ("departures", "start_at", "times", "cycle"),
    [
        (["09:00", "21:00"], "13:30", (450, 1170), 1440),
        (["21:00", "9:00", "09:00"], "Sun 21:00", (0, 720), 1440),
        (["24:00"], "23:59:30", (0.5,), 1440),
        (["Monday 00:00", "fri 21:00"], "Sat 00:00", (2880, 9900), 10080),
        (["12:00", "Tue 13:00"], "Mon 12:00", (0, 1440, 1500, 2880, 4320, 5760, 7200, 8640), 10080),
    ],
)
def test_departures_lie_on_the_models_time_axis(departures, start_at, times, cycle):
    ferry = Ferry(duration=1, departures=departures, cutoff="1 h", cancellation_probability=0.1)
    model = Model(ferry, start_at=start_at, time_unit="min")
    assert rule(model, "waiting") == Departure(times, cycle, 60)
    assert rule(model, "cancelled") == Departure(times, cycle, 0, missed=True)


def test_a_timetable_without_a_start_says_what_it_assumes():
    with pytest.warns(sojourn.SojournWarning, match="start_at"):
        assert Model(Ferry(duration=1, departures=["09:00"])).graph.graph["clock_at_start"] == 0


def test_resume_is_a_plain_race_only_without_memory():
    def leg(duration):
        return Model(
            Road(duration=duration, disruption_rate=0.1, recovery=Exponential(rate=1), on_disruption="resume")
        )

    assert rule(leg(8), "moving") == Resumable(Fixed(8), Exponential(rate=0.1), None)
    assert rule(leg(8), "disrupted") == Race((Exponential(rate=1), None))
    assert leg(Exponential(mean=8)).process.is_markov


def test_equal_states_share_one_rule():
    model = Model(Route({str(k): Road(duration=2, failure_rate=0.1) for k in range(5)}))
    assert len({id(rule) for rule in model.process.rules if rule}) == 1


def test_every_time_and_rate_is_converted_to_the_models_unit():
    states = {
        "a": State(
            time=Uniform(30, "1 h"),
            to_by_time=[{"until": 40, "to": "a"}, {"until": "0.75 h", "to": "b"}, {"to": "a"}],
        ),
        "b": State(race={"a": Exponential(rate="6/h")}, cost_rate={"money": "120/h"}),
    }
    model = Model(States(states), time_unit="min", deadline="1 d", late_penalty="60/h")
    assert (rule(model, "a").law.support(), rule(model, "a").limits) == ((30, 60), (40, 45))
    assert rule(model, "b").clocks[0].hazard == 0.1
    assert model.graph.nodes["b"]["cost_rate"] == {"money": 2}
    assert (model.graph.graph["deadline"], model.graph.graph["late_penalty"]) == (1440, {"cost": 1})


def test_a_frozen_scipy_distribution_is_a_law():
    model = Model(Road(duration=stats.gamma(3, scale=2)))
    assert model.passage(to="done").mean == pytest.approx(6)
    assert sojourn.loads(model.dumps()) == model


@pytest.mark.parametrize(
    "state",
    [
        State(time=1, to={"done": 1, "spare": 0}),
        State(race={"done": 5, "spare": 5}),
        State(time=Uniform(0, 2), to_by_time=[{"until": 2, "to": "done"}, {"to": "spare"}]),
    ],
)
def test_own_unreachable_states_are_kept_and_warned_of(state):
    with pytest.warns(sojourn.SojournWarning, match="cannot be reached.*spare"):
        assert "spare" in Model(States({"a": state, "spare": State(time=1, to="a")})).graph


def test_fifty_levels_compose_and_survive_a_file():
    block = Road(duration=1)
    for _ in range(50):
        block = Route({"p": block})
    model = Model(block)
    assert next(iter(model.graph)) == "p/" * 50 + "moving"
    assert pickle.loads(pickle.dumps(model)) == model
    assert sojourn.loads(model.dumps()) == model
    with pytest.raises(sojourn.InputError, match="50 levels"):
        _ = Model(Route({"p": block})).process


def test_models_cannot_be_changed_in_place():
    model = sojourn.example("police-cars")
    with pytest.raises(TypeError, match="with_values"):
        del model.block.states["ready"]
    assert {model: 1}[sojourn.example("police-cars")] == 1


@attrs.frozen(kw_only=True)
class Barge(Block):
    block: ClassVar[str] = "barge"
    distance: Positive
    speed: float = 10.0

    def expand(self):
        sailing = Road(duration=self.distance / self.speed)
        return Route({"lock": Repair(duration="30 min"), "river": sailing})


class BargePlugin:
    @hookimpl
    def sojourn_blocks(self):
        return [Barge]


def test_a_plugins_block_works_like_a_built_in_one(tmp_path):
    with registered(BargePlugin()):
        model = sojourn.loads('route = ["b"]\nphases.b = { block = "barge", distance = 50 }')
        assert sojourn.loads(model.dumps()) == model
    assert model.parameters() == {"b/distance": 50, "b/speed": 10}
    assert model.with_values({"b/speed": 25}).passage(to="done").mean == 2.5
    assert math.isclose(Model(model.as_block(), time_unit="min").passage(to="done").mean, 330)
    with pytest.raises(sojourn.InputError, match=r"phases\.b: .*ZeroDivisionError"):
        _ = model.with_values({"b/speed": 0}).process
