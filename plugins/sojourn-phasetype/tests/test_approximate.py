import math

import numpy as np
import pytest
from scipy import stats

import sojourn
from sojourn_phasetype import Coxian, approximate


@pytest.mark.parametrize(
    ("law", "phases", "good_to"),
    [
        (stats.weibull_min(1.1, scale=10), 6, 1e-3),
        (stats.weibull_min(0.5, scale=1e-4), 12, 5e-3),
        (stats.lognorm(1.2, scale=3e5), 8, 2e-3),
        (stats.uniform(0, 4), 12, 0.05),
        (stats.lomax(1.5), 10, 2e-3),
        (stats.lomax(0.7), 10, 5e-3),
    ],
    ids=lambda value: value.dist.name if hasattr(value, "dist") else None,
)
def test_the_stated_error_is_a_close_upper_bound(law, phases, good_to):
    close = approximate(law, phases)
    times = law.ppf(np.linspace(0, 1, 50_001)[1:-1])
    seen = np.abs(close.law.cdf(times) - law.cdf(times)).max()
    assert seen <= close.error <= min(1.2 * seen + 1e-4, good_to)
    assert close.law.phases <= phases
    if math.isfinite(law.mean()):
        assert close.law.moment(1) == pytest.approx(law.mean(), rel=1e-9)


def test_an_erlang_comes_back_exact():
    close = approximate({"dist": "gamma", "shape": 3, "scale": 2})
    assert close.law.rates == pytest.approx([0.5] * 3)
    assert close.error == 0


def test_a_phase_type_law_comes_back_itself():
    law = Coxian([1, 2], [0.5])
    assert (approximate(law).law, approximate(law).error) == (law, 0)


def test_a_fixed_delay_becomes_an_erlang_and_owns_up_to_the_jump():
    close = approximate(6.5, 10)
    assert close.law.variance() == pytest.approx(6.5**2 / 10, rel=0.01)
    assert close.error >= close.law.cdf(np.array([6.5]))[0] > 0.5


@pytest.mark.parametrize(("law", "phases"), [(0, 4), (1, 0), (1, 2.5), (1, 10_000)])
def test_bad_requests_are_refused(law, phases):
    with pytest.raises(sojourn.InputError):
        approximate(law, phases)
