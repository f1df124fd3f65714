"""Laws that keep the data, and laws from moments."""

import math

import numpy as np
import pytest
from scipy import stats

import sojourn


def test_kaplan_meier(fit, stays, rng):
    life, watched = np.ceil(rng.exponential(9, 80)), np.ceil(rng.uniform(0, 15, 80))
    t, censored = np.minimum(life, watched), life > watched
    result = fit(stays(t, censored=censored), dist="empirical")
    law, known = result.laws["a->b"], stats.ecdf(stats.CensoredData.right_censored(t, censored)).cdf
    assert np.cumsum(law["weights"])[:-1] == pytest.approx(known.evaluate(law["samples"][:-1]))
    assert (law["samples"][-1], sum(law["weights"])) == (t.max(), pytest.approx(1))
    assert "means are too low" in result.warnings[0]
    assert math.isnan(result.aic)


@pytest.mark.parametrize("form", ["race", "branch"])
def test_both_forms_give_the_aalen_johansen_estimate(fit, stays, form):
    # 1/6 each at time 1. The stay censored at 2 leaves 2/9 to each of the last three.
    log = stays([1, 1, 2, 3, 5, 5], ["b", "c", "b", "c", "b", "c"], [0, 0, 1, 0, 0, 0])
    model = fit(log, dist="empirical", form=form).model
    assert model.passage("b", times=[1, 3, 5]).cdf == pytest.approx([1 / 6, 1 / 6, 7 / 18], abs=1e-9)
    assert model.passage("c", times=[1, 3, 5]).cdf == pytest.approx([1 / 6, 7 / 18, 11 / 18], abs=1e-9)


def test_trips_that_skip_stages_keep_their_mean(fit):
    trips = {"pack": [1, 2, 4, None], "customs": [None, 7, None, 3], "road": [5, 6, 5, 9]}
    result = fit(trips, stages="pack,customs,road", dist="empirical")
    assert result.laws["road->done"] == {"dist": "empirical", "samples": [5, 5, 6, 9]}
    assert result.model.block.start == {"pack": 0.75, "customs": 0.25}
    assert result.model.passage("done").mean == pytest.approx(42 / 4, rel=1e-11)


@pytest.mark.parametrize("dist", ["gamma", "weibull", "lognormal", "normal"])
def test_match_moments(dist):
    law = sojourn.match_moments(0.538, variance=0.046, dist=dist)
    assert (law.dist, law.moment(1), law.variance()) == (dist, pytest.approx(0.538), pytest.approx(0.046))


def test_moments_that_a_family_cannot_have():
    assert sojourn.match_moments(4, dist="exponential") == sojourn.Exponential(rate=0.25)
    assert sojourn.match_moments(4, 0) == sojourn.Fixed(4)
    for options, message in [
        ({"sd": 8, "dist": "normal"}, "found no normal law"),
        ({"sd": -1}, "sd: -1 is negative"),
        ({"sd": 1, "variance": 1}, "either"),
        ({}, "either"),
        ({"sd": 1, "dist": "empirical"}, "cannot be matched"),
    ]:
        with pytest.raises(sojourn.InputError, match=message):
            sojourn.match_moments(4, **options)


@pytest.mark.parametrize(
    "text",
    [
        "state,mean (min),variance\nwait,6,4\nlift,3,9\n",
        "Stage;Average (min);SD (s)\nwait;6;120\nlift;3;180\n",
        "figure,wait,lift\naverage,6,3\nvariance,4,9\nmax,11,20\n",
    ],
)
def test_a_table_of_moments(fit, tmp_path, text):
    (tmp_path / "summary.csv").write_text(text)
    assert fit(tmp_path / "summary.csv", time_unit="min").laws == {
        "wait->lift": {"dist": "gamma", "shape": 9, "mean": 6},
        "lift->done": {"dist": "gamma", "shape": 1, "mean": 3},
    }


def test_a_table_of_moments_with_branches(fit):
    table = {"from": ["a", "a", "b"], "to": ["b", "a", "a"], "mean": [4, 2, 1], "sd": [1, 1, 0]}
    result = fit(table | {"probability": [0.25, 0.75, 1]}, down="b", dist="weibull")
    assert result.figures["availability"]["value"] == pytest.approx(2.5 / 2.75)
    with pytest.raises(sojourn.InputError, match=r"a: the probabilities sum to 0\.95"):
        fit(table | {"probability": [0.2, 0.75, 1]})
    with pytest.raises(sojourn.InputError, match="listed twice"):
        fit(table)


@pytest.mark.parametrize("form", ["race", "branch"])
def test_kept_lengths_stay_multiples_of_their_step(fit, stays, form):
    days = np.array([29, 35, 391, 1214, 46, 57])
    laws = fit(stays(days / 365.25, to=list("bcbcbc")), dist="empirical", form=form).laws
    multiples = 365.25 * np.concatenate([law["samples"] for law in laws.values()])
    assert multiples == pytest.approx(np.round(multiples), rel=1e-14, abs=0)


@pytest.mark.parametrize("dist", [None, "empirical"])
def test_a_loop_of_instants(fit, dist):
    log = {"from": list("abab"), "to": list("babc"), "duration": [0, 0, 0, 1]}
    result = fit(log, dist=dist)
    # Two visits to a and one return from b are expected, each uniform up to 0.5, and then a stay of 1.
    assert result.model.passage("c").mean == pytest.approx(3 * 0.25 + 1)
    assert "form a loop" in result.warnings[0]


def test_a_summary_is_not_taken_for_a_log_of_events(fit):
    spread = {"state": ["a", "b"], "Variance": [0.4, 0.02]}
    assert fit({**spread, "Expected value [h]": [3, 4]}).model.passage("done").mean == pytest.approx(7)
    in_rows = {"": ["Average (min)", "Std. dev."], "a": [3, 1], "b": [4, 1]}
    assert (fit(in_rows).time_unit, fit(in_rows).laws["a->b"]["shape"]) == ("min", pytest.approx(9))
    with pytest.raises(sojourn.InputError, match="no column is headed 'mean'"):
        fit({**spread, "typical [h]": [3, 4]})
