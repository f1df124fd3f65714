import math

import numpy as np
import pytest
from scipy import linalg, stats

import sojourn
from sojourn.testing import conformance
from sojourn_phasetype import Coxian, Hyperexponential, PhaseType

ALPHA = np.array([0.5, 0.3, 0.2])
GENERATOR = np.array([[-3.0, 1.0, 0.5], [0.2, -1.0, 0.7], [2.0, 0.0, -2.5]])
GENERAL = PhaseType.from_generator(ALPHA, GENERATOR)

test_conformance = conformance(
    GENERAL, Coxian([3, 1, "4/d"], [0.9, 0.4]), Hyperexponential([0.95, 0.05], [2, 0.01])
)


def test_curves_are_the_matrix_exponential():
    times = np.array([0, 1e-3, 0.7, 4, 30])
    inside = np.array([ALPHA @ linalg.expm(GENERATOR * t) for t in times])
    assert GENERAL.sf(times) == pytest.approx(inside.sum(axis=1), rel=1e-12, abs=0)
    assert GENERAL.pdf(times) == pytest.approx(-inside @ GENERATOR.sum(axis=1), rel=1e-12, abs=0)
    assert GENERAL.cdf(np.array([1e300, math.inf])).tolist() == [1, 1]


def test_moments_and_transform_are_the_matrix_formulas():
    for order in range(1, 6):
        power = np.linalg.matrix_power(np.linalg.inv(-GENERATOR), order)
        assert GENERAL.moment(order) == pytest.approx(
            math.factorial(order) * (ALPHA @ power).sum(), rel=1e-13
        )
    s = np.array([0.1, 2 + 30j])
    right = [ALPHA @ np.linalg.solve(z * np.eye(3) - GENERATOR, -GENERATOR.sum(axis=1)) for z in s]
    assert GENERAL.transform(s) == pytest.approx(right, rel=1e-13)


def test_equal_rates_give_an_erlang_with_both_tails():
    law, erlang = Coxian([2.0] * 40, [1.0] * 39), stats.gamma(40, scale=0.5)
    times = np.array([0.1, 3, 20, 150])
    assert law.cdf(times) == pytest.approx(erlang.cdf(times), rel=1e-11, abs=0)
    assert law.sf(times) == pytest.approx(erlang.sf(times), rel=1e-11, abs=0)


def test_rates_eighteen_decades_apart():
    # Half its time is in the phase with the exit: to 18 digits it is exponential of rate 1e-9.
    law = PhaseType([1, 0], [[0, 1e9], [1e9, 0]], [0, 2e-9])
    times = np.array([1e3, 1e9, 3e10])
    assert law.moment(1) == pytest.approx(1e9, rel=1e-13)
    assert law.cdf(times) == pytest.approx(-np.expm1(-1e-9 * times), rel=1e-10, abs=0)
    assert law.sf(times) == pytest.approx(np.exp(-1e-9 * times), rel=1e-10, abs=0)


def test_the_last_weight_may_be_left_out():
    assert Hyperexponential([0.25], [1, 0.1]).moment(1) == pytest.approx(0.25 + 7.5)


def test_rates_follow_the_model_s_unit():
    model = sojourn.loads("""
        format = 1
        time_unit = "min"
        [states.a]
        time = { dist = "phasetype", initial = [1], moves = [[0, "2/h"], [0, 0]], exits = [0, "1/d"] }
        to = "done"
    """)
    assert model.passage("done").mean == pytest.approx(30 + 1440)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Coxian([1, 2], []), "onward: there are 0 probabilities for 2 rates"),
        (lambda: Coxian([], []), "rates: there are 0 phases"),
        (lambda: Hyperexponential([0.5, 0.6], [1, 2]), "weights: the probabilities sum to 1.1"),
        (lambda: Hyperexponential([0.5], [1, 2, 3]), "weights: there are 1 probabilities for 3 phases"),
        (lambda: PhaseType([1, 0], [[0, 1], [0]], [1, 1]), "moves: .*2 rows of 2"),
        (lambda: PhaseType([1], [[1]], [1]), "moves: a phase moves to itself"),
        (lambda: PhaseType([1, 0], [[0, 1], [0, 0]], [1, 0]), "from phase 2 the time never ends"),
        (lambda: PhaseType.from_generator([1, 0], [[-1, 2], [0, -1]]), "exits.0: -1 is negative"),
        (lambda: PhaseType.from_generator([1], [[-1, 1]]), "not square"),
    ],
)
def test_bad_laws_are_refused(build, message):
    with pytest.raises(sojourn.InputError, match=message):
        build()
