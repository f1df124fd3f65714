"""The frozen file with every key of format 1 keeps its meaning."""

import math
import pickle
from pathlib import Path

import pytest

import sojourn
from sojourn._compose.stays import laws_of
from sojourn._rules import Departure, Resumable


@pytest.fixture(scope="module")
def model():
    return sojourn.load(Path(__file__).parent / "format-1" / "every-key.toml")


def test_its_states(model):
    inside = {
        "lorry": "moving disrupted",
        "yard": "standby dislocation transshipment maintenance repair",
        "sea": "waiting cancelled moving",
        "train": "waiting moving disrupted",
        "plane": "waiting moving",
        "office": "queue desk check audit",
        "fitted": "loading",
        "inline": "wait/idle nested/leg/moving",
        "workshop": "repairing",
    }
    expected = [f"{phase}/{state}" for phase, states in inside.items() for state in states.split()]
    assert list(model.graph) == [*expected, "returned"]


@pytest.mark.parametrize(
    ("state", "means"),
    [
        ("lorry/moving", [6, 100, 1000]),
        ("lorry/disrupted", [4, 500]),
        ("yard/standby", [3]),
        ("yard/dislocation", [2]),
        ("yard/transshipment", [0.5]),
        ("yard/maintenance", [2]),
        ("yard/repair", [4]),
        ("sea/moving", [math.exp(2.005)]),
        ("train/waiting", [3]),
        ("train/moving", [9, 50, 1000]),
        ("train/disrupted", [2]),
        ("plane/moving", [2]),
        ("office/queue", [0.5]),
        ("office/desk", [1, 13 / 6]),
        ("office/check", [4 / 3]),
        ("office/audit", [2, 20 * (math.pi / 3) / math.sin(math.pi / 3)]),
        ("fitted/loading", [1.5]),
        ("inline/wait/idle", [1.5]),
        ("workshop/repairing", [48]),
    ],
)
def test_its_laws(model, state, means):
    assert [law.moment(1) for law in laws_of(model.graph.nodes[state]["rule"])] == pytest.approx(means)


def test_its_calendar_and_costs(model):
    graph = model.graph
    assert isinstance(graph.nodes["lorry/moving"]["rule"], Resumable)
    assert graph.nodes["sea/waiting"]["rule"] == Departure((7.5, 43.5), 168, 0.75)
    assert graph.nodes["plane/waiting"]["rule"] == Departure((16.75,), 24)
    assert (graph.graph["deadline"], graph.graph["late_penalty"]) == (72, {"money": 10})
    assert graph.graph["phases"]["lorry"].entry_cost == {"cost": 10}
    ((start, later),) = model.process.periods
    assert start == 720
    assert later.graph.nodes["lorry/moving"]["rule"].disruption.moment(1) == 50
    assert later.graph.nodes["office/queue"]["rule"].clocks[0].moment(1) == 1


def test_it_survives_a_file_and_a_pickle(model):
    assert sojourn.loads(model.dumps()) == model
    assert pickle.loads(pickle.dumps(model)) == model


def test_each_parameter_can_be_set_by_its_path(model):
    before = model.parameters()
    for path, value in before.items():
        wanted = value + 1 if isinstance(value, int) else value * 0.99
        changed = model.with_values({path: wanted})
        assert changed.parameters()[path] == pytest.approx(wanted), path
    assert model.parameters() == before
