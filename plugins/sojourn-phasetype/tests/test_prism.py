"""Exports are solved by Storm, and compared with closed forms or with sojourn's own solvers."""

import math
import subprocess
import sysconfig
from pathlib import Path

import pytest
import stormpy

import sojourn
from sojourn_phasetype import to_prism


def model(text):
    return sojourn.loads(f"format = 1\n{text}")


@pytest.fixture
def storm(tmp_path):
    def solve(export, formula):
        (tmp_path / "model.prism").write_text(export.text)
        program = stormpy.parse_prism_program(str(tmp_path / "model.prism"), prism_compatibility=True)
        # Each initial state is asked for by itself, so that it can be weighed.
        starts = [
            " & ".join(f"{name}={value}" for name, value in values.items()) for _, values in export.start
        ]
        asked = "; ".join([formula, *(f"P=? [F<=0 ({start})]" for start in starts)])
        wanted, *indicators = properties = stormpy.parse_properties(asked, program)
        chain = stormpy.build_model(program, properties)
        assert chain.model_type.name == "CTMC"
        values = stormpy.model_checking(chain, wanted, environment=stormpy.environments.sound())
        return sum(
            chance * stormpy.model_checking(chain, indicator)[state] * values[state]
            for (chance, _), indicator in zip(export.start, indicators, strict=True)
            for state in chain.initial_states
        )

    return solve


def test_a_markov_model_has_its_closed_form(storm):
    export = to_prism(
        model("""
        states.up = { time = { dist = "exponential", rate = 0.105 }, to = "down" }
        states.down = { time = { dist = "exponential", rate = 1 }, to = "up", status = "down" }""")
    )
    assert export.errors == {}
    assert storm(export, 'S=? ["available"]') == pytest.approx(1 / 1.105, abs=1e-6)
    assert storm(export, 'P=? [F[2,2] "available"]') == pytest.approx(
        (1 + 0.105 * math.exp(-2.21)) / 1.105, abs=1e-6
    )


RACE = """
    start = { working = 0.7, service = 0.3 }
    [states.working.race]
    service = { dist = "coxian", rates = [1, 0.4], onward = [0.8] }
    broken = { dist = "hyperexponential", weights = [0.2], rates = [0.9, 0.05] }
    [states.service.to]
    working = { probability = 0.9, time = { dist = "erlang", shape = 3, mean = 1 } }
    service = { probability = 0.1, time = { dist = "exponential", mean = 4 } }
    [states.broken]
    status = "failed"
    time = { dist = "phasetype", initial = [0.5, 0.5], moves = [[0, 1], [2, 0]], exits = [0.3, 0.1] }
    to = "working"
"""
ROUTE = """
    route = ["lorry", "ferry"]
    [phases.lorry]
    block = "road"
    duration = { dist = "erlang", shape = 4, mean = 6 }
    failure = { dist = "erlang", shape = 2, mean = 30 }
    disruption_rate = 0.3
    recovery = { dist = "coxian", rates = [2, 1], onward = [0.5] }
    disrupted_failure_rate = 0.05
    on_disruption = "%s"
    [phases.ferry]
    block = "ferry"
    duration = { dist = "erlang", shape = 5, mean = 11 }
    failure_rate = 0.01
"""


def test_races_choices_and_a_random_start_stay_exact(storm):
    original = model(RACE)
    export = to_prism(original)
    assert export.errors == {}
    assert sum(chance for chance, _ in export.start) == pytest.approx(1)
    failure = original.passage("failed", times=[5])
    assert storm(export, 'P=? [F<=5 "failed"]') == pytest.approx(failure.cdf[0], abs=3e-6)
    assert storm(export, 'R{"time"}=? [F "failed"]') == pytest.approx(failure.mean, rel=1e-6)
    assert storm(export, 'S=? ["available"]') == pytest.approx(original.steady().availability, abs=1e-6)


@pytest.mark.parametrize("on_disruption", ["restart", "resume"])
def test_a_route_arrives_as_in_sojourn(storm, on_disruption):
    original = model(ROUTE % on_disruption)
    export = to_prism(original)
    assert storm(export, 'P=? [F<=22 "in_done"]') == pytest.approx(
        original.passage("done", times=22).cdf[0], abs=3e-6
    )
    assert storm(export, 'P=? [F "in_ferry"]') == pytest.approx(
        original.passage("ferry").probability, abs=1e-6
    )


def test_trips_are_counted_where_the_model_repeats(storm):
    export = to_prism(
        model('repeat = true\nstates.a = { time = { dist = "exponential", mean = 4 }, to = "done" }')
    )
    assert storm(export, 'R{"done"}=? [C<=10]') == pytest.approx(2.5, abs=1e-5)


def test_another_law_is_within_its_stated_error(storm):
    export = to_prism(
        model('states.a = { time = { dist = "weibull", shape = 2, scale = 10 }, to = "done" }'), 8
    )
    assert 0 < export.errors["a"] < 0.01
    assert f"within {export.errors['a']:.3g}" in export.text
    for t in (3, 10, 20):
        right = 1 - math.exp(-((t / 10) ** 2))
        assert storm(export, f'P=? [F<={t} "in_done"]') == pytest.approx(right, abs=export.errors["a"] + 1e-6)
    assert storm(export, 'R{"time"}=? [F "in_done"]') == pytest.approx(10 * math.gamma(1.5), rel=1e-6)


def test_a_branch_by_time_keeps_its_probabilities_and_its_mean(storm):
    export = to_prism(
        model("""
        states.a.time = { dist = "exponential", rate = 1 }
        states.a.to_by_time = [{ until = 2, to = "done" }, { to = "failed" }]""")
    )
    assert storm(export, 'P=? [F "failed"]') == pytest.approx(math.exp(-2), abs=1e-6)
    assert storm(export, 'R{"time"}=? [F "failed" | "in_done"]') == pytest.approx(1, abs=1e-6)


def test_names_stay_out_of_the_code(storm):
    wait = sojourn.Exponential(rate=1)
    names = ['Łódź "x"\nendmodule', "a b", "a-b", "init"]
    states = {
        name: sojourn.State(time=wait, to=to) for name, to in zip(names, [*names[1:], "done"], strict=True)
    }
    export = to_prism(sojourn.Model(sojourn.States(states), name="x\nctmc"))
    assert export.text.isascii()
    for steps, name in enumerate(names):
        assert storm(export, f'R{{"time"}}=? [F "{export.labels[name]}"]') == pytest.approx(steps, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'route = ["f"]\nphases.f = { block = "ferry", duration = 2, departures = ["09:00"] }',
            "f/waiting: a timetable",
        ),
        ('states.a = { time = 0, to = "done" }', "a: a time of 0"),
        ('states.a = { time = 1, to = "done" }\nperiods = [{ from = 1, set."a/time" = 2 }]', "periods"),
    ],
)
def test_what_is_no_markov_chain_is_refused(text, message):
    with pytest.raises(sojourn.InputError, match=message):
        to_prism(model(text))


def test_the_command_writes_a_file_and_keeps_it_on_failure(tmp_path):
    def export(name):
        command = [
            Path(sysconfig.get_path("scripts"), "sojourn-prism"),
            name,
            "-o",
            "out.prism",
            "--phases",
            "3",
        ]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    (tmp_path / "model.toml").write_text('format = 1\nstates.a = { time = 5, to = "done" }')
    assert "a is approximate" in export("model.toml").stderr
    written = (tmp_path / "out.prism").read_text()
    assert "c1 : [0..3];" in written
    failed = export("missing.toml")
    assert (failed.returncode, len(failed.stderr.splitlines())) == (2, 1)
    assert (tmp_path / "out.prism").read_text() == written
