import math

import numpy as np
import pytest

import sojourn
from sojourn_phasetype import fit


def two_rates(size):
    """70 % of rate 2, and 30 % of rate 0.1."""
    rng = np.random.default_rng(1)
    return rng.exponential(np.where(rng.random(size) < 0.7, 0.5, 10))


def true_loglik(ended, running):
    density = 1.4 * np.exp(-2 * ended) + 0.03 * np.exp(-0.1 * ended)
    return np.log(density).sum() + np.log(0.7 * np.exp(-2 * running) + 0.3 * np.exp(-0.1 * running)).sum()


def test_one_phase_is_the_closed_form():
    result = fit([1, 2, 3, 4], 1, censored=[False, False, False, True])
    assert result.law.rates == pytest.approx([0.3], rel=1e-6)
    assert result.loglik == pytest.approx(3 * math.log(0.3) - 3)
    assert result.aic == pytest.approx(2 - 2 * result.loglik)


def test_censored_stays_give_back_the_law():
    stays = two_rates(4000)
    running = stays > 15
    result = fit(np.minimum(stays, 15), 2, censored=running)
    assert sorted(result.law.rates) == pytest.approx([0.1, 2], rel=0.1)
    # Twice the gain over the truth is χ² with 3 degrees of freedom, whose 99.9 % point is 16.3.
    assert 0 <= result.loglik - true_loglik(stays[~running], np.full(running.sum(), 15)) < 16.3 / 2


def test_more_phases_find_an_erlang():
    stays = np.random.default_rng(2).gamma(4, 2, 1000)
    assert fit(stays, 4).loglik >= np.log(stays**3 * np.exp(-stays / 2) / (6 * 2**4)).sum()


def test_the_time_unit_does_not_matter():
    hours, seconds = fit(two_rates(300)), fit(two_rates(300) * 3600)
    assert sorted(hours.law.rates) == pytest.approx(np.sort(seconds.law.rates) * 3600, rel=1e-4)


@pytest.mark.parametrize("dist", ["coxian", "hyperexponential"])
def test_sojourn_fit_takes_the_laws(dist):
    stays = two_rates(2000)
    result = sojourn.fit({"from": ["a"] * 2000, "to": ["done"] * 2000, "duration": stays}, dist=dist)
    assert f'dist = "{dist}"' in result.model.dumps()
    assert 0 <= result.loglik - true_loglik(stays, np.empty(0)) < 16.3 / 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"durations": [1, 2, -3]}, "durations.2: -3 is not a positive time"),
        ({"durations": [0, 2, 3]}, "durations.0: 0 is not"),
        ({"durations": [1, math.nan, 3]}, "durations.1: nan"),
        ({"durations": [1, 2]}, "cannot settle 3 parameters"),
        ({"durations": [1, 2, 3], "censored": [True]}, "1 marks for 3"),
        ({"durations": [1, 2, 3], "phases": 0}, "phases: 0 is out of range"),
    ],
)
def test_bad_data_are_refused(arguments, message):
    with pytest.raises(sojourn.InputError, match=message):
        fit(**arguments)
