"""States given by the kernel Q(t) or by a branch e(t)."""

import math

import numpy as np
import pytest

from sojourn import Exponential, InputError, Model, State, States


def one_state(**keys):
    return Model(States({"a": State(**keys)}))


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_a_kernel_on_arrays_or_on_numbers(exp):
    # An Erlang stay, whose formula is NaN at infinity, and a delay, whose jump must be found.
    kernel = {
        "done": lambda t: 0.7 * (1 - (1 + 2 * t) * exp(-2 * t)),
        "failed": lambda t: 0.3 if t >= 4 else 0,
    }
    model = one_state(kernel=kernel)
    arrival, loss = model.passage(to="done"), model.passage(to="failed")
    assert (arrival.probability, arrival.mean, arrival.sd) == pytest.approx((0.7, 1, 0.5**0.5), rel=1e-9)
    assert (loss.probability, loss.mean) == pytest.approx((0.3, 4), rel=1e-9)


def test_a_kernel_that_overflows_after_it_has_settled():
    model = one_state(kernel={"done": lambda t: 1 - (1 + t + t**2 / 2) * math.exp(-t), "failed": lambda t: 0})
    assert list(model.graph) == ["a", "done"]
    assert model.passage(to="done").mean == pytest.approx(3, rel=1e-9)


@pytest.mark.parametrize(
    "branch",
    [
        {"done": lambda t: np.exp(-t), "failed": lambda t: 1 - np.exp(-t)},
        {"done": lambda t: math.exp(-t), "failed": lambda t: -math.expm1(-t)},
        lambda t: {"done": math.exp(-t), "failed": 1 - math.exp(-t)},
    ],
)
def test_a_branch_that_depends_on_the_stay(branch):
    result = one_state(time=Exponential(rate=2), to_by_time=branch).passage(to="done")
    assert (result.probability, result.mean) == pytest.approx((2 / 3, 1 / 3), rel=1e-9)


def test_a_branch_that_returns_a_name():
    model = one_state(time=Exponential(rate=1), to_by_time=lambda t: "done" if t <= 1.3 else "failed")
    assert model.passage(to="failed").probability == pytest.approx(math.exp(-1.3), rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kernel": {"done": lambda t: 0.9 * (1 - np.exp(-t))}}, "sum to 0.9"),
        ({"kernel": {"done": lambda t: np.exp(-t)}}, "falls"),
        ({"kernel": {"done": lambda t: t}}, "between 0 and 1"),
        ({"kernel": {"done": lambda: 1}}, "should take a time"),
        ({"kernel": {"done": 3}}, "Python function"),
        (
            {"time": Exponential(rate=1), "to_by_time": {"done": lambda t: np.exp(-t), "failed": 0.0}},
            "sum to",
        ),
        ({"time": 2, "to_by_time": {"done": lambda t: t, "failed": lambda t: 1 - t}}, "out of range"),
    ],
)
def test_functions_that_are_no_kernel_or_branch(keys, message):
    with pytest.raises(InputError, match=message):
        _ = one_state(**keys).process


def test_functions_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match=r"states\.a\.kernel\.done: a Python function cannot be written"):
        one_state(kernel={"done": lambda t: 1 - np.exp(-t)}).save(tmp_path / "model.toml")
    assert not list(tmp_path.iterdir())
