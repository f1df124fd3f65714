import csv
import io
import json
import math
import signal
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

import sojourn
from sojourn._cli import main

RATE = "working/time/rate"
TABLE_3 = {
    0.1000: (0.9091, 0.0909),
    0.1005: (0.9087, 0.0913),
    0.1015: (0.9079, 0.0921),
    0.1025: (0.9070, 0.0930),
    0.1035: (0.9062, 0.0938),
    0.1046: (0.9053, 0.0947),
    0.1056: (0.9045, 0.0955),
    0.1067: (0.9036, 0.0964),
    0.1077: (0.9027, 0.0973),
    0.1088: (0.9019, 0.0981),
    0.1099: (0.9010, 0.0990),
}


@pytest.fixture
def model():
    return sojourn.example("two-state-exponential")


def column(result, name):
    return [row[name] for row in result.rows]


def test_table_3_of_the_two_state_paper(tmp_path):
    table = tmp_path / "rates.csv"
    table.write_text(
        f"{RATE};repair/time/rate\n" + "".join(f"{rate};1\n".replace(".", ",") for rate in TABLE_3)
    )
    command = ["sweep", "two-state-exponential", "--table", str(table), "--of", "availability,unavailability"]
    run = CliRunner().invoke(main, [*command, "--format", "csv"])
    rows = list(csv.DictReader(io.StringIO(run.stdout)))
    assert [float(row[RATE]) for row in rows] == list(TABLE_3)
    for row, (rate, printed) in zip(rows, TABLE_3.items(), strict=True):
        assert float(row["availability"]) == pytest.approx(1 / (1 + rate), rel=1e-12)
        # The paper rounds both its rates and its probabilities to four places.
        assert (float(row["availability"]), float(row["unavailability"])) == pytest.approx(printed, abs=1e-4)


def test_a_grid_has_every_combination(model):
    result = sojourn.sweep(
        model, {RATE: [0.1, "4.8/d"], "repair/time/mean": "30min..2h/4"}, ["availability:1"]
    )
    points = [(rate, mean) for rate in (0.1, 0.2) for mean in (0.5, 1, 1.5, 2)]
    for row, (rate, mean) in zip(result.rows, points, strict=True):
        assert (row[RATE], row["repair/time/mean"]) == pytest.approx((rate, mean))
        both = rate + 1 / mean
        assert row["availability:1"] == pytest.approx(1 - rate / both * -math.expm1(-both), abs=1e-6)
    assert result.to_frame().shape == (8, 5)
    (chart,) = (part for part in result.document().sections[0].parts if hasattr(part, "series"))
    assert [len(series.x) for series in chart.series] == [4, 4]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2, 5", [1, 2, 5]),
        ("1..2/3,7", [1, 1.5, 2, 7]),
        ("1e-4..1e-2/3log", [1e-4, 1e-3, 1e-2]),
        ("24/d..48/d/3", [1, 1.5, 2]),
        ("0.1..1.1", [k / 10 for k in range(1, 12)]),
    ],
)
def test_ways_to_write_values(model, text, values):
    assert column(sojourn.sweep(model, {RATE: text}), RATE) == pytest.approx(values)


def test_whole_numbers_and_whole_laws():
    model = sojourn.Model(
        sojourn.Route({"a": sojourn.Road(duration={"dist": "erlang", "shape": 2, "rate": 0.5})})
    )
    assert column(sojourn.sweep(model, {"a/duration/shape": "1..4"}, "mean"), "mean") == [2, 4, 6, 8]
    laws = '3,{ dist = "uniform", low = 1, high = 9 }'
    result = sojourn.sweep(model, {"a/duration": laws}, "mean")
    assert column(result, "mean") == [3, 5]
    assert "<svg" in result.render("svg")


def test_an_empty_cell_keeps_the_value_and_a_table_crosses_a_grid(model):
    result = sojourn.sweep(
        model, {"repair/time/rate": [1, 2]}, "availability", table=[{RATE: 1}, {RATE: "?"}, {RATE: "72/d"}]
    )
    expected = [repair / (repair + rate) for rate in (1, 0.105, 3) for repair in (1, 2)]
    assert column(result, "availability") == pytest.approx(expected)


def test_a_failing_point_loses_no_other(model):
    with pytest.warns(sojourn.SojournWarning, match="1 of 3 points"):
        result = sojourn.sweep(model, {RATE: [0.25, -1, 1]}, "availability")
    assert column(result, "availability") == pytest.approx([0.8, math.nan, 0.5], nan_ok=True)
    assert [bool(failure) for failure in column(result, "failure")] == [False, True, False]
    assert "negative" in json.loads(result.render("json"))["rows"][1]["failure"]


def test_the_seed_decides_and_the_workers_do_not(model):
    def swept(**options):
        return sojourn.sweep(model, {RATE: [0.1, 0.1, 0.3]}, "mean", solver="simulation", **options).rows

    alone = swept(seed=5, workers=1)
    assert alone == swept(seed=5, workers=2)
    assert alone != swept(seed=6, workers=1)
    assert all(abs(row["mean"] - 1 / row[RATE]) < 2 * row["mean_error"] < 0.3 for row in alone)


def test_a_simulated_cost_has_an_error_though_arrival_is_certain():
    leg = sojourn.Phase(sojourn.Road(duration={"dist": "exponential", "mean": 5}), cost_rate=3)
    model = sojourn.Model(sojourn.Route({"a": leg}))
    (row,) = sojourn.sweep(model, {"a/cost_rate": 2}, "cost", solver="simulation", seed=1).rows
    assert row["cost_error"] > 0.05  # The cost has an sd of 10, and there are under 250,000 runs.
    assert row["cost"] == pytest.approx(10, abs=2 * row["cost_error"])


def test_a_checkpoint_is_continued_and_not_recomputed(model, tmp_path):
    kept, grid = tmp_path / "kept", {RATE: "1..4/4"}
    sojourn.sweep(model, grid, "mean", checkpoint=kept)
    head, first, second, third, _ = kept.read_text().splitlines(keepends=True)
    kept.write_text(head + first.replace("[1.0,", "[99.0,") + second + third[:20])
    assert column(sojourn.sweep(model, grid, "mean", checkpoint=kept), "mean") == [99, 1 / 2, 1 / 3, 1 / 4]
    assert [json.loads(line)[0] for line in kept.read_text().splitlines()[1:]] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("change", "subject"),
    [
        ({"model": sojourn.example("two-state-weibull"), "vary": {"repair/time": [1, 2]}}, "model"),
        ({"of": "sd"}, "figures"),
        ({"start": "repair"}, "figures"),
        ({"vary": {"repair/time": [1, 3]}}, "values"),
        ({"seed": 1}, "seed"),
    ],
)
def test_a_checkpoint_of_another_sweep_is_refused_and_kept(model, tmp_path, change, subject):
    call = {"model": model, "vary": {"repair/time": [1, 2]}, "of": "mean", "checkpoint": tmp_path / "kept"}
    sojourn.sweep(**call)
    before = call["checkpoint"].read_bytes()
    with pytest.raises(sojourn.InputError, match=f"differs in its .*{subject}"):
        sojourn.sweep(**call | change)
    assert call["checkpoint"].read_bytes() == before


def test_another_file_is_not_taken_for_a_checkpoint(model, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(sojourn.InputError, match="not a sweep's checkpoint"):
        sojourn.sweep(model, {RATE: [1]}, checkpoint=notes)
    assert notes.read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_an_interrupted_sweep_continues(tmp_path):
    table, kept, count = tmp_path / "out.csv", tmp_path / "out.csv.partial", 600
    arguments = [
        "sweep",
        "two-state-exponential",
        "--vary",
        f"{RATE}=1..{count}/{count}",
        "--of",
        "availability",
    ]
    arguments += ["--workers", "1", "-o", str(table)]
    with subprocess.Popen(
        [sys.executable, "-m", "sojourn", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
    ) as run:
        while run.poll() is None and not (kept.exists() and kept.read_text().count("\n") > 3):
            time.sleep(0.005)
        run.send_signal(signal.SIGINT)
        assert "Repeat the command" in run.stderr.read()
    assert run.returncode == 130
    assert not table.exists()
    assert 3 < kept.read_text().count("\n") < count

    assert CliRunner().invoke(main, [*arguments, "--set", "repair/time/rate=2"]).exit_code == 2
    assert CliRunner().invoke(main, arguments).exit_code == 0
    found = [float(row["availability"]) for row in csv.DictReader(table.read_text().splitlines())]
    assert found == pytest.approx([1 / (1 + rate) for rate in range(1, count + 1)])
    assert not kept.exists()


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({}, "nothing is varied"),
        ({"working/time/rte": [1]}, "Did you mean 'working/time/rate'"),
        ({RATE: []}, "no values"),
        ({RATE: "0..1/5log"}, "above 0"),
        ({RATE: "1..x"}, "cannot read"),
        ({RATE: [-1, -2]}, "no point can be solved.*negative"),
        ({RATE: "1..2/2000", "repair/time/rate": "1..2/2000"}, "limit"),
    ],
)
def test_bad_sweeps_are_refused(model, grid, message):
    with pytest.raises(sojourn.InputError, match=message):
        sojourn.sweep(model, grid)
