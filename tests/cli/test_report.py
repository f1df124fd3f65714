"""The report's figures against closed forms and the papers, and its behaviour on every kind of model."""

import math
from pathlib import Path

import attrs
import pytest
from scipy import stats

import sojourn
from sojourn._files import example_names

CASES = Path(__file__).parents[1] / "cases"


def report(cli, *arguments):
    found = cli.json("report", *arguments)
    assert found["omitted"] == {}
    return found


@pytest.mark.parametrize(
    ("name", "printed"), [("warsaw-stockholm", "49,876.02 h"), ("warsaw-stockholm-as-printed", "17,227.5")]
)
def test_the_mean_time_to_failure_can_be_read(cli, name, printed):
    result = cli("report", name)
    opening = result.stdout.partition("The trip")[0]
    assert printed in next(line for line in opening.splitlines() if "Mean time to failure" in line)
    assert result.stderr == ""


@pytest.mark.parametrize("name", example_names())
def test_every_example_has_a_whole_report(name):
    found = sojourn.example(name).report(seed=1)
    assert found.omitted == {}
    assert found.within_tolerance
    assert "n/a" not in str(found)


def test_a_markov_model_has_no_gap_to_its_exponential_approximation(cli, pump):
    found = report(cli, pump)
    assert "trip" not in found
    times = found["failure"]["times"]
    assert found["failure"]["reliability"] == pytest.approx([math.exp(-t / 10) for t in times], abs=1e-6)
    assert found["failure"]["exponential_gap"] <= 1e-6
    assert found["steady"]["cost_rate"] == pytest.approx(30 / 11)
    availability = [(10 + math.exp(-1.1 * t)) / 11 for t in found["transient"]["times"]]
    assert found["transient"]["availability"] == pytest.approx(availability, abs=1e-6)


def test_the_gap_to_the_exponential_approximation(cli):
    # For a uniform life on [0, 2], 1 − t/2 − exp(−t) is largest at t = ln 2.
    model = cli.model('[states.a]\ntime = { dist = "uniform", low = 0, high = 2 }\nto = "failed"')
    found = report(cli, model)["failure"]
    assert found["exponential_gap"] == pytest.approx((1 - math.log(2)) / 2, abs=2e-6)
    assert found["exponential_gap_time"] == pytest.approx(math.log(2), abs=0.005)


def test_an_early_gap_is_found(cli):
    # The first leg is the riskiest, so the gap peaks at its end. Disruptions change it by under 1 %.
    found = report(cli, "warsaw-stockholm")["failure"]
    assert found["exponential_gap"] == pytest.approx(6.5 * (2.8e-5 - 1 / 49876.02), rel=0.01)
    assert found["exponential_gap_time"] == pytest.approx(6.5, abs=0.05)


TWO_LEGS = """
route = ["lorry", "ferry"]
deadline = 20
[phases.lorry]
block = "road"
duration = 5
disruption_rate = 0.1
recovery = 2
on_disruption = "{mode}"
[phases.ferry]
block = "ferry"
duration = 10
headway = 4
cancellation_probability = 0.2
"""


@pytest.mark.parametrize(
    ("mode", "lost"), [("resume", 5 * 0.1 * 2), ("restart", math.expm1(0.5) * (10 + 2) - 5)]
)
def test_delay_by_phase(cli, mode, lost):
    model = cli.model(TWO_LEGS.format(mode=mode))
    found = report(cli, model)
    delay = found["delay"]
    assert delay["undisturbed"] == pytest.approx(15)
    assert delay["waiting"] == pytest.approx(2)
    assert delay["phases"] == pytest.approx({"lorry": lost, "ferry": 2 + 4 * 0.2 / 0.8})
    assert delay["undisturbed"] + delay["mean"] == pytest.approx(found["trip"]["mean"])
    assert "beyond its undisturbed time" in cli("report", model).stdout


def test_delay_of_a_fallback_and_of_a_block_of_states(cli):
    found = report(cli, "nested-fallback", "--deadline", 32)["delay"]
    assert found["phase_undisturbed"]["bridge"] == pytest.approx(0.15 * 16, rel=1e-3)
    assert found["phase_undisturbed"]["crossing/check-in"] == pytest.approx(0.85 * 0.8, rel=1e-3)
    assert found["phases"]["bridge"] > 0.2


def test_the_deadline_and_a_trip_under_way(cli):
    model = cli.model(TWO_LEGS.format(mode="resume"))
    found = report(cli, model, "--from", "ferry/waiting", "--elapsed", 1, "--deadline", "11.5 h")
    assert found["trip"]["on_time"] == pytest.approx(0.8 * 1.5 / 3, abs=1e-6)
    assert found["delay"]["phases"] == pytest.approx({"lorry": 0, "ferry": 1.5 + 1})
    printed = cli("report", model, "--from", "ferry/moving", "--elapsed", 3).stdout
    assert "The rest of the trip takes 7 h" in " ".join(printed.split())


def test_the_delay_of_a_leg_that_is_disrupted_now(cli):
    # It is taken to be the first disruption within the 5 h. Each hour that is left brings 0.1 stops of 2 h.
    left = 5 - (10 - 5 / math.expm1(0.5))
    model = cli.model(TWO_LEGS.format(mode="resume"))
    delay = report(cli, model, "--from", "lorry/disrupted", "--elapsed", 0.5)["delay"]
    assert delay["phase_undisturbed"]["lorry"] == pytest.approx(left)
    assert delay["phases"]["lorry"] == pytest.approx(1.5 + left * 0.1 * 2)
    assert "already over" in cli("report", model, "--from", "done").stdout


def test_connections_and_clock_times(cli):
    # The lorry has 7.5 h for the 21:00 sailing.
    variance = math.log1p((1.2 / 6.5) ** 2)
    in_time = stats.lognorm(math.sqrt(variance), scale=6.5 * math.exp(-variance / 2)).cdf(7.5)
    first = report(cli, "timetable")["connections"]["crossing"]["sailings"][0]
    assert (first["clock"], first["time"]) == ("21:00", 7.5)
    assert (first["caught"], first["taken"]) == pytest.approx((in_time, 0.97 * in_time), abs=1e-6)
    assert "19:30 +1 d" in cli("report", "timetable", "--deadline", 30).stdout
    assert report(cli, "timetable", "--deadline", "19:30 +1 d")["trip"]["deadline"] == 30
    assert cli.json("passage", "timetable", "--to", "done", "--deadline", "19:30")["deadline"] == 6


def test_the_cost_of_a_trip_includes_its_penalty(cli):
    model = cli.model(
        """
        deadline = 2
        late_penalty = 100
        [states.driving]
        time = { dist = "exponential", mean = 2 }
        to = "done"
        cost_rate = 10
        """
    )
    assert report(cli, model)["visits"]["costs"]["cost"] == pytest.approx(20 + 200 / math.e, abs=1e-3)
    later = report(cli, model, "--deadline", 4)["visits"]["costs"]["cost"]
    assert later == pytest.approx(20 + 200 / math.e**2, abs=1e-3)


def test_rare_failures_keep_their_digits(cli):
    printed = cli("report", CASES / "rare-failure.toml").stdout
    assert "5e19 h" in printed
    assert "> 99.9999999999 %" in printed
    assert "4.8e-17 %" in printed


def test_a_trip_that_almost_never_fails_is_not_certain(cli):
    model = cli.model('route = ["a"]\n[phases.a]\nblock = "road"\nduration = 2\nfailure_rate = 1e-20')
    printed = cli("report", model).stdout
    assert "> 99.9999999999 %" in printed
    assert "2e-18 %" in printed


@pytest.mark.parametrize(
    ("states", "words"),
    [
        ("a = {}", "How it ends"),
        ('a = { time = 0, to = "done" }', "takes 0 h"),
        ('a = { time = 7, to = "done" }', "takes 7 h"),
        ('a = { time = 1, to = "b" }\nb = { time = 3, to = "a" }', "75 %"),
        ('a = { time = 1, to = "b" }\nb = { time = 3, to = "a", status = "down" }', "Mean time to outage"),
        (
            'a = { time = 1, to = { sold = 0.75, lost = 0.25 } }\nsold = {}\nlost = { status = "failed" }',
            "75 %",
        ),
        ('a = { time = { dist = "scipy", name = "pareto", b = 0.5 }, to = "done" }', "infinite"),
        ('a = { time = { dist = "scipy", name = "pareto", b = 0.5 }, to = "failed" }', "infinite"),
    ],
)
def test_unusual_models(cli, states, words):
    result = cli("report", cli.model(f"[states]\n{states}"))
    assert words in result.stdout
    assert result.stderr == ""


@pytest.mark.parametrize("name", ["reducible", "heavy-tails"])
def test_hard_cases_give_a_short_whole_report(cli, name):
    result = cli("report", CASES / f"{name}.toml")
    assert result.stderr == ""
    assert 30 < result.stdout.count("\n") < 130


def test_many_states_give_a_short_report(cli):
    # A queue with room for 299 that is served twice as fast as it fills is empty half of the time.
    def clock(state, rate):
        return f'race.{state} = {{ dist = "exponential", rate = {rate} }}\n' * (0 <= state < 300)

    model = cli.model("".join(f"[states.{n}]\n{clock(n + 1, 1)}{clock(n - 1, 2)}" for n in range(300)))
    printed = cli("report", model).stdout
    assert "the largest 15 of 300" in printed
    assert "50 %" in printed
    assert printed.count("\n") < 70


def test_a_curve_that_is_too_rough_is_not_drawn(cli, pump, monkeypatch):
    exact = sojourn.Model.transient

    def transient(model, times, **options):
        return attrs.evolve(exact(model, times, **options), **({"error": 0.5} if len(times) > 20 else {}))

    monkeypatch.setattr(sojourn.Model, "transient", transient)
    result = cli("report", pump, "--format", "html")
    assert "too rough to draw" in result.stderr
    assert "Availability over time" not in result.stdout
    assert "Chance of being in" in result.stdout


def test_a_simulated_report_says_so(cli):
    printed = cli("report", "costs", "--solver", "simulation", "--seed", 1, "--tolerance", 0.01).stdout
    assert "All figures are simulated" in printed
    assert "Left out" not in printed


def test_a_solver_that_cannot_answer_everything_is_helped_out(cli, pump):
    assert set(report(cli, pump, "--solver", "elimination")["solver"].split(", ")) > {"elimination"}


def test_a_figure_that_cannot_be_had_is_left_out_with_its_reason(cli, pump, monkeypatch):
    def transient(*arguments, **keywords):
        raise FloatingPointError("no luck")

    monkeypatch.setattr(sojourn.Model, "transient", transient)
    result = cli("report", pump)
    assert "90.90909 %" in result.stdout
    assert "no luck" in result.stdout
    assert result.stderr.count("no luck") == 1
    assert list(cli.json("report", pump)["omitted"]) == ["state probabilities over time"]


def test_a_missed_tolerance_reaches_the_status_and_the_page(cli):
    arguments = "report", "two-state-weibull", "--tolerance", 1e-17, "--budget", 0.05
    assert "misses the tolerance" in cli(*arguments, status=3).stderr
    assert "less accurate" in cli(*arguments, "--format", "html", status=3).stdout


def test_only_pictures_pay_for_the_ranking(pump):
    found = sojourn.load(pump).report()
    assert "sensitivity" not in found.to_dict()
    ranking = found.document(pictures=True).data["sensitivity"]
    assert ranking["Mean time to failure"]["working/time/rate"] == pytest.approx(-1)
    assert ranking["Unavailability"]["repair/time/rate"] == pytest.approx(-10 / 11)
