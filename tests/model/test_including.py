"""Blocks and laws from other model files, in other units."""

import math
import os

import numpy as np
import pytest

import sojourn
from sojourn import InputError, Model, Route
from sojourn._laws.reading import LAW

FITTED = """
time_unit = "min"

[states.loading]
cost_rate = 2
time = { dist = "lognormal", mu = 4, sigma = 0.5, shift = 30 }
to = "driving"

[states.driving]
race.delivered = { dist = "weibull", shape = 1, coefficient = 0.015 }
race.lost = { dist = "exponential", rate = 0.005 }

[states.delivered]

[states.lost]
"""
LOADING = (30 + math.exp(4.125)) / 60


@pytest.fixture
def load(tmp_path):
    (tmp_path / "fits").mkdir()
    (tmp_path / "fits" / "fitted.toml").write_text(FITTED)

    def load(phase, more=""):
        (tmp_path / "route.toml").write_text(f'route = ["p"]\n{more}\n[phases.p]\n{phase}')
        return sojourn.load(tmp_path / "route.toml")

    return load


def test_a_block_in_another_unit(load, tmp_path):
    model = load('file = "fits/fitted.toml"\nends = { delivered = "done", lost = "failed" }')
    assert list(model.graph) == ["p/loading", "p/driving", "done", "failed"]
    result = model.passage(to="done")
    assert (result.probability, result.mean) == pytest.approx((0.75, LOADING + 50 / 60), rel=1e-9)
    assert model.graph.nodes["p/loading"]["cost_rate"] == {"cost": 120}
    (tmp_path / "fits" / "fitted.toml").unlink()
    assert sojourn.loads(model.dumps()) == model


@pytest.mark.parametrize("name", ["loading->driving", "loading -> driving", "loading/time"])
def test_a_law_in_another_unit(load, name):
    model = load(f'block = "road"\nduration = {{ file = "fits/fitted.toml", law = "{name}" }}')
    assert model.passage(to="done").mean == pytest.approx(LOADING, rel=1e-9)
    assert model.with_values({"p/duration/shift": 90}).passage(to="done").mean == pytest.approx(LOADING + 1)


@pytest.mark.parametrize("name", ["nested-fallback", "resume", "costs", "uneven"])
def test_a_model_as_a_block_keeps_its_times(name):
    uneven = """
    states.a.time = { dist = "uniform", low = 0, high = 4 }
    states.a.to_by_time = [{ until = 1, to = "a" }, { to = "done" }]
    """
    model = sojourn.loads(uneven) if name == "uneven" else sojourn.example(name)
    outer = Model(Route({"inner": model.as_block()}), time_unit="min")
    assert sojourn.loads(outer.dumps()) == outer
    hours, minutes = model.passage(to="done"), outer.passage(to="done")
    expected = (hours.probability, 60 * hours.mean, 60 * hours.sd)
    assert (minutes.probability, minutes.mean, minutes.sd) == pytest.approx(expected, rel=1e-9)


def test_a_cycle_ends_where_it_returns_to_its_start():
    block = sojourn.example("police-cars").as_block({"operation": "done"})
    mean = 0.8 * 844 + 0.2 * (845 + 388) + 479
    assert Model(Route({"shift": block})).passage(to="done").mean == pytest.approx(mean / 60)


def test_a_law_with_a_unit_equals_the_converted_law():
    scaled = LAW.read({"dist": "gamma", "shape": 2.5, "scale": 30, "shift": 15, "unit": "min"}, "h")
    plain = LAW.read({"dist": "gamma", "shape": 2.5, "scale": 0.5, "shift": 0.25})
    times, s = np.array([0.1, 0.3, 1, 5]), np.array([0.1 + 0j, 2 + 3j])
    for method, argument in [
        *((name, times) for name in ("cdf", "sf", "logsf", "pdf")),
        *((name, s) for name in ("transform", "survival_transform")),
        ("ppf", np.array([0.1, 0.9])),
        ("moment", 3),
    ]:
        assert getattr(scaled, method)(argument) == pytest.approx(getattr(plain, method)(argument)), method
    assert (scaled.variance(), *scaled.support()) == pytest.approx((plain.variance(), *plain.support()))
    assert scaled.sample(np.random.default_rng(1), 3) == pytest.approx(
        plain.sample(np.random.default_rng(1), 3)
    )


@pytest.mark.parametrize(
    ("phase", "message"),
    [
        ('file = "fits/fitted.toml"', r"phases\.p\.ends: the model never takes the exit `done`"),
        ('file = "fits/fitted.toml"\nends = { deliverd = "done" }', "Did you mean 'delivered'"),
        ('file = "route.toml"', "inside itself"),
        ('block = "road"\nduration = { file = "route.toml", law = "p/duration" }', "inside itself"),
        ('block = "road"\nduration = { file = "fits/fitted.toml", law = "loading" }', "Did you mean"),
        ('file = "missing.toml"', r"route\.toml: phases\.p\.file: .* does not exist"),
        ('file = "fits"', "not a regular file"),
        (f"file = '{os.devnull}'", "not a regular file"),
        ("file = 3", "a file's name"),
    ],
)
def test_a_bad_reference_is_named(load, phase, message):
    with pytest.raises(InputError, match=message):
        load(phase)


def test_a_fault_in_the_other_file_names_that_file(load, tmp_path):
    (tmp_path / "fits" / "outer.toml").write_text('file = "fitted.toml"\nends.delivered = "done"')
    (tmp_path / "fits" / "fitted.toml").write_text(FITTED.replace("0.5", "-0.5"))
    with pytest.raises(InputError, match=r"fitted\.toml: states\.loading\.time\.sigma: .*negative"):
        load('file = "fits/outer.toml"')
