"""Parameter paths, and periods, which use them."""

import numpy as np
import pytest

import sojourn
from sojourn import Exponential, Ferry, InputError, Model, Period, Road, Route, State, States
from sojourn._parameters import listed
from sojourn._rules import Resumable


def values_after(example, values, prefix):
    parameters = sojourn.example(example).with_values(values).parameters()
    return {path.removeprefix(prefix): value for path, value in parameters.items() if path.startswith(prefix)}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"": "90 min"}, {"": 1.5}),
        ({"": "3"}, {"": 3}),
        ({"": '{ dist = "exponential", rate = "48/d" }'}, {"/rate": 2}),
        ({"": Exponential(rate=2), "/rate": 3}, {"/rate": 3}),
        ({"/rate": "2"}, {"/shape": 2, "/rate": 2}),
        ({"/mean": 6}, {"/shape": 2, "/mean": 6}),
        ({"/shift": "30 min"}, {"/shape": 2, "/rate": 1.5, "/shift": 0.5}),
        ({"/dist": "gamma", "/shape": 2.5}, {"/shape": 2.5, "/rate": 1.5}),
        ({"/dist": "lognormal", "/mean": 2, "/sd": 1}, {"/mean": 2, "/sd": 1}),
    ],
)
def test_changing_a_law(values, expected):
    values = {f"lorry/recovery{path}": value for path, value in values.items()}
    assert values_after("resume", values, "lorry/recovery") == expected


def test_values_that_are_valid_only_together():
    values = {"service/time/low": 20, "service/time/high": 30}
    assert values_after("age-replacement", values, "service/time/") == {"low": 20, "high": 30}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"released": 0.7}, {"released": 0.7, "inspection": 0.25, "spoiled": 0.05}),
        ({"released": 0.7, "spoiled": 0.3}, {"released": 0.7, "inspection": 0, "spoiled": 0.3}),
        ({"done": 0.5}, {"released": 0.2, "inspection": 0.25, "spoiled": 0.05, "done": 0.5}),
    ],
)
def test_sibling_probabilities_are_rescaled(values, expected):
    state = State(time=1, to={"released": 0.4, "inspection": 0.5, "spoiled": 0.1})
    model = Model(States({"a": state})).with_values({f"a/to/{key}": value for key, value in values.items()})
    assert model.block.states["a"].to == pytest.approx(expected)


def test_other_kinds_of_probabilities_are_rescaled_too():
    changed = values_after("police-cars", {"operation/to/repair/probability": 0.5}, "operation/to/")
    assert changed["ready/probability"] == 0.5
    assert values_after("nested-fallback", {"lorry/on/done/bridge": 1}, "lorry/on/done/")["crossing"] == 0
    mixture = Model(Road(duration={"dist": "mixture", "weights": [0.5, 0.5], "components": [1, 3]}))
    changed = mixture.with_values({"duration/weights/0": 0.25, "duration/components/1": 5})
    assert changed.passage(to="done").mean == pytest.approx(4)


def test_optional_keys_can_be_set():
    model = sojourn.example("timetable").with_values(
        {"crossing/headway": 4, "lorry/failure_rate": "0.24/d", "lorry/cost_rate/co2": 3, "deadline": "2 d"}
    )
    assert model.block.phases["crossing"].block.departures is None
    wanted = {"crossing/headway": 4, "lorry/failure_rate": 0.01, "lorry/cost_rate/co2": 3, "deadline": 48}
    assert {path: model.parameters()[path] for path in wanted} == pytest.approx(wanted)
    assert sojourn.loads(model.dumps()) == model


def twice():
    return Model(Route({"a": sojourn.Phase("g"), "b": sojourn.Phase("g")}), blocks={"g": Road(duration=1)})


def test_a_named_block_changes_for_all_its_uses_or_for_one():
    assert twice().with_values({"blocks/g/duration": 5}).passage(to="done").mean == 10
    one = twice().with_values({"a/duration": 5})
    assert one.passage(to="done").mean == 6
    assert sojourn.loads(one.dumps()) == one
    assert twice().with_values({"a/failure_rate": 0, "blocks/g/duration": 2}).passage(to="done").mean == 4


def test_parameters_know_their_phases():
    by_path = {parameter.path: parameter for parameter in listed(sojourn.example("nested-fallback"))}
    queue = by_path["blocks/gate/queue/time/mean"]
    assert (queue.phases, queue.state, queue.kind.dimension) == (("crossing/check-in",), "queue", 1)
    assert by_path["lorry/on/done/bridge"].phases == ("lorry",)
    assert listed(twice())[0].phases == ("a", "b")


def test_a_change_copies_only_its_own_phase():
    model = sojourn.example("warsaw-stockholm")
    changed = model.with_values({"warsaw-gdynia/duration": 7})
    assert changed.block.phases["renewal"] is model.block.phases["renewal"]
    assert model.parameters()["warsaw-gdynia/duration"] == 6.5


@pytest.mark.parametrize(
    ("before", "value", "after", "clock"),
    [
        ("13:30", "14:15", "14:15", 14.25),
        ("13:30", 14.25, "14:15", 14.25),
        ("13:30", -1, "23:00", 23),
        ("Fri 13:30", 25, "Tue 01:00", 25),
        ("Fri 13:30", "12.0025", "Mon 12:00:09", 12.0025),
    ],
)
def test_the_start_can_be_set_as_text_or_as_a_number(before, value, after, clock):
    model = Model(Ferry(duration=1, departures=["09:00"]), start_at=before).with_values({"start_at": value})
    assert model.start_at == after
    assert model.graph.graph["clock_at_start"] == model.parameters()["start_at"] == pytest.approx(clock)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("workng/time/shape", 1, "Did you mean 'working'"),
        ("working/time/shap", 1, "Did you mean 'shape'"),
        ("working/time/shape", -1, "negative"),
        ("working/time/shape/x", 1, "unknown parameter"),
        ("working/time/mean", 5, "given by shape and coefficient"),
        ("working/time", "{ dist = gamma }", "TOML"),
        ("working", 1, "not a value"),
        ("working/to/repair", 0.5, "sum to 0.5"),
        ("", 1, "unknown parameter"),
    ],
)
def test_a_bad_setting_is_named(path, value, message):
    with pytest.raises(InputError, match=message) as refusal:
        sojourn.example("two-state-weibull").with_values({path: value})
    assert refusal.value.key == path


def all_periods(model):
    return [model.process, *(later for _, later in model.process.periods)]


def test_periods_are_cumulative_and_share_one_structure():
    ferry = Ferry(duration=Exponential(mean=8), failure_rate=0, headway=2)
    periods = [
        Period(10, {"failure_rate": 0.5}),
        Period("1 d", {"cancellation_probability": 0.25, "disruption_rate": 1, "recovery": 2}),
    ]
    first, second, third = all_periods(Model(ferry, periods=periods))
    assert first.states == ("waiting", "cancelled", "moving", "disrupted", "done", "failed")
    for later in (second, third):
        assert later.states == first.states
        assert np.array_equal(
            [later.source, later.target, later.outcome], [first.source, first.target, first.outcome]
        )
    assert [each.share[each.entering(["cancelled"])][0] for each in (first, second, third)] == [0, 0, 0.25]
    assert [each.rates[each.entering(["failed"])][0] for each in (first, second, third)] == [0, 0.5, 0.5]


def test_a_period_from_zero_replaces_the_values_at_the_start():
    model = Model(Road(duration=1), periods=[Period(0, {"duration": 2})])
    assert (model.process.periods, model.passage(to="done").mean) == ((), 2)


def test_a_leg_resumes_also_in_a_period_without_disruptions():
    road = Road(duration=8, disruption_rate=0.1, recovery=1, on_disruption="resume")
    _, calm = all_periods(Model(road, periods=[Period(3, {"disruption_rate": 0})]))
    assert isinstance(calm.rules[0], Resumable)
    assert calm.rules[0].disruption.cdf(np.array([1e9])) == pytest.approx(0, abs=1e-100)


def test_a_phase_with_values_of_its_own_still_follows_its_block_in_later_periods():
    periods = [Period(1, {"a/failure_rate": 0.5}), Period(2, {"blocks/g/duration": 7})]
    model = Model(twice().block, blocks=twice().blocks, periods=periods)
    assert all_periods(model)[-1].rules[0].clocks == (sojourn.Fixed(7), Exponential(rate=0.5))
    with pytest.raises(InputError, match="periods change the block 'g'"):
        model.with_values({"b/failure_rate": 1})


def test_the_values_of_periods_are_parameters():
    model = sojourn.example("seasons").with_values(
        {"periods/1/from": "1 d", "periods/1/set/working/time/rate": "12/d"}
    )
    assert [(time, later.rates[0]) for time, later in model.process.periods] == [(10, 0.1005), (24, 0.5)]
    assert model.parameters()["periods/1/set/working/time/rate"] == 0.5
