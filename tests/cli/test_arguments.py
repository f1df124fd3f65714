"""What users type beside the model: paths, values, deadlines and output names."""

import json

import numpy as np
import pytest

import sojourn

CROSSING = """
start_at = "13:30"
route = ["a=b", "crossing"]
[phases."a=b"]
block = "road"
duration = { dist = "uniform", low = 6, high = 8 }
[phases.crossing]
block = "ferry"
departures = ["09:00", "21:00"]
duration = 10
"""


@pytest.fixture
def trip(cli):
    return cli.model(CROSSING)


@pytest.mark.parametrize(
    ("setting", "mean"),
    [
        ("a=b/duration=7", 17.5),
        ('a=b/duration = { dist = "fixed", value = 8 }', 29.5),
        ("crossing/departures=22:00", 18.5),
        ("crossing/departures=20:30, 23:30", 18.5),
        ('crossing/departures=["22:00"]', 18.5),
    ],
)
def test_set_takes_names_with_an_equals_sign_and_bare_lists(cli, trip, setting, mean):
    assert cli.json("passage", trip, "--to", "done", "--set", setting)["mean"] == pytest.approx(mean)


def test_vary_takes_names_with_an_equals_sign(cli, trip):
    values = 'a=b/duration=7,{dist="fixed",value=8}'
    rows = cli.json("sweep", trip, "--vary", values, "--of", "mean")["rows"]
    assert [row["mean"] for row in rows] == pytest.approx([17.5, 29.5])


@pytest.mark.parametrize("written", ["2024", '"2024"'])
def test_a_name_that_looks_like_a_number_is_text(cli, pump, written):
    assert cli.json("steady", pump, "--set", f"name={written}")["model"] == "2024"


@pytest.mark.parametrize("path", ["crossing.duration", "phases/crossing/duration", "duration"])
def test_a_path_in_another_spelling_gets_the_right_one(cli, trip, path):
    assert "Did you mean 'crossing/duration'?" in cli.refusal("check", trip, "--set", f"{path}=3")


@pytest.mark.parametrize(("flag", "value"), [("--at", "-1"), ("--from", "x"), ("--quantiles", "95%")])
def test_a_refusal_names_the_flag(cli, pump, flag, value):
    assert f" {flag}: " in cli.refusal("passage", pump, "--to", "failed", flag, value)


@pytest.mark.parametrize("command", ["steady", "graph", "simulate"])
def test_text_is_not_written_under_the_name_of_a_workbook(cli, pump, command):
    assert ".csv" in cli.refusal(command, pump, "-o", "out.xlsx")
    assert not (cli.folder / "out.xlsx").exists()


def test_arrivals_take_a_deadline_on_the_clock(cli, trip):
    (cli.folder / "cargo.csv").write_text("state,elapsed\na=b/moving,0\n")
    (row,) = cli.json("arrivals", trip, "cargo.csv", "--deadline", "08:00")["rows"]
    assert row["on_time"] == pytest.approx(0.75)


def test_a_clock_time_as_the_models_deadline_points_to_the_flag():
    with pytest.raises(sojourn.InputError, match="--deadline"):
        sojourn.loads(f'deadline = "08:00"\n{CROSSING}')


def test_a_report_says_so_where_nothing_leads_to_the_end(cli, trip):
    assert "No trip arrives" in cli("report", trip, "--set", "crossing/cancellation_probability=1").stdout


@pytest.mark.parametrize(("typed", "meant"), [("waiting", "gdynia-karlskrona/waiting"), ("Łodz", "Łódź")])
def test_the_nearest_name_is_found_without_its_phase_or_accents(typed, meant):
    phases = {"Łódź": sojourn.Road(duration=1), "gdynia-karlskrona": sojourn.Ferry(duration=1, headway=1)}
    with pytest.raises(sojourn.InputError, match=f"Did you mean '{meant}'"):
        sojourn.Model(sojourn.Route(phases)).passage(typed)


def test_python_takes_what_the_command_line_takes():
    model = sojourn.loads(f"late_penalty = 1\n{CROSSING}")
    trip = model.passage("done", deadline="08:00", times=[1])
    assert trip.on_time == pytest.approx(0.75)
    assert model.visits("done", deadline="08:00").penalty["cost"] == pytest.approx(0.25 * 11)
    assert json.loads(json.dumps(trip.to_dict()))["times"] == [1]
    assert str(trip) == trip.render()


def test_a_numpy_duration_keeps_its_unit():
    lorry = sojourn.Road(duration=np.timedelta64(90 * 60 * 10**9, "ns"))
    assert sojourn.Model(lorry).passage("done").mean == 1.5
