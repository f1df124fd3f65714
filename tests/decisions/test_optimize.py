import json
import math

import pytest
from click.testing import CliRunner
from scipy import optimize, special, stats

import sojourn
from sojourn import Ferry, Model, Road, Route
from sojourn._cli import main
from sojourn._decisions.searching import FINEST, Side, lowest

SERVICE = "working/race/service"
DRIVE = stats.gamma(25, scale=0.2)


def renewal_reward(age):
    lasts = math.exp(-((age / 1000) ** 2.5))
    works = 1000 * special.gamma(1.4) * special.gammainc(0.4, (age / 1000) ** 2.5)
    return (500 * lasts + (4000 + 50 * 36) * (1 - lasts)) / (works + 7 * lasts + 36 * (1 - lasts))


def timetabled(departures=("09:00", "21:00"), start_at="12:00", deadline=22):
    lorry = Road(duration={"dist": "gamma", "shape": 25, "scale": 0.2})
    legs = {"lorry": lorry, "ferry": Ferry(departures=departures, duration=10)}
    return Model(Route(legs), start_at=start_at, deadline=deadline)


@pytest.mark.parametrize("bounds", ["100..2000", "0..1e6"])
def test_the_service_interval_with_the_lowest_cost_rate(bounds):
    best = optimize.minimize_scalar(renewal_reward, bounds=(100, 2000), options={"xatol": 1e-8})
    run = CliRunner().invoke(
        main, ["optimize", "age-replacement", "--vary", f"{SERVICE}={bounds}", "--format=json"]
    )
    found = json.loads(run.stdout)
    assert found["values"][SERVICE] == pytest.approx(best.x, rel=1e-6)
    assert found["value"] == pytest.approx(best.fun, rel=1e-12)
    assert found["before"] == pytest.approx(renewal_reward(600))
    assert found["on_bound"] == []


def test_an_optimum_on_a_bound_is_told():
    result = sojourn.optimize(sojourn.example("age-replacement"), {SERVICE: (500, "30 d")})
    assert result.values == {SERVICE: 500}
    assert result.on_bound == [SERVICE]
    assert "on a bound" in result.render()
    assert sojourn.optimize(
        sojourn.example("age-replacement"), {SERVICE: (500, "30 d")}, goal="max"
    ).values == {SERVICE: 720}


def test_two_parameters():
    best = optimize.minimize_scalar(renewal_reward, bounds=(100, 2000), options={"xatol": 1e-8})
    model = sojourn.example("age-replacement")
    result = sojourn.optimize(model, {SERVICE: (100, 2000), "service/entry_cost": (500, 900)}, workers=1)
    assert result.values == pytest.approx({SERVICE: best.x, "service/entry_cost": 500}, rel=1e-5)
    assert result.on_bound == ["service/entry_cost"]


@pytest.mark.parametrize(("goal", "bracket"), [(None, (330, 2000)), ("min", (100, 330))])
def test_a_target_with_two_edges(goal, bracket):
    model = sojourn.example("age-replacement")
    result = sojourn.optimize(model, {SERVICE: (100, 2000)}, at_most="72/d", goal=goal)
    assert result.values[SERVICE] == pytest.approx(optimize.brentq(lambda t: renewal_reward(t) - 3, *bracket))
    assert result.value <= 3


def test_a_target_that_is_met_only_between_the_scanned_values():
    best = optimize.minimize_scalar(renewal_reward, bounds=(100, 2000), options={"xatol": 1e-8})
    result = sojourn.optimize(
        sojourn.example("age-replacement"), {SERVICE: (100, 2000)}, at_most=best.fun + 1e-6
    )
    assert result.met
    assert renewal_reward(result.values[SERVICE]) == pytest.approx(best.fun + 1e-6, abs=1e-9)


def test_a_target_that_cannot_be_met():
    with pytest.warns(sojourn.SojournWarning, match="cannot be met.*2.466904"):
        result = sojourn.optimize(sojourn.example("age-replacement"), {SERVICE: (100, 2000)}, at_most=2)
    assert not result.met


def test_a_target_that_is_just_met_from_below():
    model = sojourn.example("two-state-exponential")
    result = sojourn.optimize(model, {"repair/time/rate": (0.1, 100)}, "availability", at_least="99 %")
    assert result.values["repair/time/rate"] == pytest.approx(99 * 0.105)


def test_a_whole_number():
    model = Model(Route({"a": Road(duration={"dist": "erlang", "shape": 2, "mean": 10})}))
    assert sojourn.optimize(model, {"a/duration/shape": (1, 500)}, "sd", at_most=0.7).values == {
        "a/duration/shape": 205
    }


def test_the_latest_start_keeps_the_deadline_on_the_clock():
    result = sojourn.optimize(timetabled(), {"start_at": "06:00..20:00"}, "on-time", at_least=0.95, workers=1)
    assert result.values["start_at"] == pytest.approx(21 - DRIVE.ppf(0.95), abs=1e-4)
    assert result.clock.startswith("14:14")
    assert result.values["start_at"] + result.deadline == pytest.approx(12 + 22)


@pytest.mark.parametrize(
    ("start", "deadline", "hours"),
    [
        ("12:00", "10:00", 22),
        ("12:00", "13:00", 1),
        ("12:00", "13:00 +1 d", 25),
        ("12:00", "10:00, day 3", 46),
        ("12:00", "2 d", 48),
        ("Fri 12:00", "10:00", 22),
        ("Fri 12:00", "Mon 10:00", 70),
        ("Fri 12:00", "Mon 10:00 +1 w", 238),
        ("Fri 12:00", "Fri 10:00 +1 w", 334),
    ],
)
def test_a_deadline_on_the_clock(start, deadline, hours):
    result = sojourn.compare([timetabled(start_at=start)] * 2, "probability", deadline=deadline)
    assert result.rows[0]["deadline"] == hours


def test_the_latest_start_in_a_week_and_past_the_deadline():
    model = timetabled(["Mon 09:00", "Fri 21:00"], "Sun 12:00")
    result = sojourn.optimize(
        model,
        {"start_at": ("Sat 06:00", "Tue 12:00")},
        "on-time",
        at_least=0.95,
        deadline="Mon 20:00",
        workers=1,
    )
    assert result.values["start_at"] == pytest.approx(7 * 24 + 9 - DRIVE.ppf(0.95), abs=1e-4)
    assert result.clock.startswith("Mon 02:14")


def test_the_best_start_ends_on_the_good_side_of_a_step():
    legs = {"lorry": Road(duration=5), "ferry": Ferry(departures=["09:00", "21:00"], duration=10)}
    result = sojourn.optimize(
        Model(Route(legs), start_at="12:00"), {"start_at": "05:10..23:00"}, "mean", workers=1
    )
    assert result.values["start_at"] == pytest.approx(16, abs=1e-6)
    assert result.value == pytest.approx(15, abs=1e-6)


def test_an_equally_good_optimum_is_told():
    legs = {"lorry": Road(duration=5), "ferry": Ferry(departures=["09:00", "21:00"], duration=10)}
    result = sojourn.optimize(
        Model(Route(legs), start_at="12:00"), {"start_at": "01:10..23:00"}, "mean", workers=1
    )
    text = " ".join(result.render().split())
    assert "as good with" in text
    assert "04:00" in text
    assert "16:00" in text


def test_a_sweep_of_the_start_keeps_the_deadline_too():
    result = sojourn.sweep(timetabled(), {"start_at": "14:00..17:00/4,11:00 +1 d"}, "on-time")
    assert [row["start_at"] for row in result.rows] == ["14:00", "15:00", "16:00", "17:00", "11:00 +1 d"]
    assert [row["on-time"] for row in result.rows] == pytest.approx([*DRIVE.cdf([7, 6, 5, 4]), 0], abs=1e-6)


def test_the_derivative_by_the_start_keeps_the_deadline_too():
    result = sojourn.sensitivity(timetabled(start_at="15:00", deadline=19), "on-time", only="start_at")
    assert result.derivatives["start_at"] == pytest.approx(-DRIVE.pdf(6), rel=1e-5)


@pytest.mark.parametrize(
    ("function", "box", "best"),
    [
        (lambda x: (x - 0.2) ** 2 - 0.3 * math.exp(-(((x - 0.7) / 0.02) ** 2)), [(0, 1)], [0.69933]),
        (lambda x: (0.8 - x) % 0.17 + 0.001 * x, [(0, 1)], [0.12]),
        (lambda x, y: 100 * (y - x * x) ** 2 + (1 - x) ** 2, [(-2, 2.1), (-1, 3.1)], [1, 1]),
        (
            lambda x, y: min((x - 1) ** 2 + y * y, 9 * (x + 1.1) ** 2 + (y - 1) ** 2 - 0.1),
            [(-2, 2)] * 2,
            [-1.1, 1],
        ),
    ],
)
def test_the_search_finds_the_best_of_several_optima(function, box, best):
    def scores(points):
        return [function(*point) for point in points]

    found = lowest(scores, [Side(*ends) for ends in box], 65 if len(box) == 1 else 13, FINEST)
    assert found == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {}}, "from 1 to 4"),
        ({"vary": {SERVICE: "600"}}, "not a range"),
        ({"vary": {SERVICE: (9, 1)}}, "empty"),
        ({"vary": {SERVICE: (-9, 1)}}, "negative"),
        ({"vary": {"working/race/servce": (1, 2)}}, "Did you mean"),
        ({"vary": {SERVICE: (1, 2)}, "at_least": 1, "at_most": 2}, "contradict"),
        ({"vary": {SERVICE: (1, 2)}, "of": "availability", "at_least": 95}, "from 0 to 1"),
        ({"vary": {SERVICE: (1, 2), "service/entry_cost": (1, 2)}, "at_most": 2}, "one parameter"),
        ({"vary": {"service/time/low": (11, 12)}}, "not below high"),
    ],
)
def test_bad_questions_are_refused(arguments, message):
    with pytest.raises(sojourn.InputError, match=message):
        sojourn.optimize(sojourn.example("age-replacement"), **arguments)
