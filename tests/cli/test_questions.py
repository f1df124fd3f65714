"""passage, transient, steady and totals, against closed forms."""

import math

import pytest


def test_passage(cli, pump):
    found = cli.json(
        "passage", pump, "--to", "failed", "--at", "5,90 min", "--quantiles", "0.95", "--moments", 3
    )
    assert found["times"] == [5, 1.5]
    assert found["cdf"] == pytest.approx([1 - math.exp(-0.5), 1 - math.exp(-0.15)], abs=1e-6)
    assert found["quantiles"] == {"0.95": pytest.approx(10 * math.log(20), rel=1e-5)}
    assert found["moments"] == pytest.approx([10, 200, 6000])
    assert (found["probability"], found["mean"], found["sd"]) == pytest.approx((1, 10, 10))
    assert 0 <= found["error"] <= 1e-6


def test_deadline(cli, pump):
    found = cli.json("passage", pump, "--to", "failed", "--deadline", "1d")
    assert found["on_time"] == pytest.approx(1 - math.exp(-2.4), abs=1e-6)
    assert found["lateness"] == pytest.approx(10 * math.exp(-2.4), abs=1e-4)


def test_passage_from_every_state(cli, pump):
    found = cli.json("passage", pump, "--to", "repair", "--all-starts")
    assert found["mean"] == pytest.approx({"working": 10, "repair": 11})
    assert "--all-starts" in cli.refusal("passage", pump, "--to", "repair", "--all-starts", "--at", 1)


def test_visits(cli, pump):
    arguments = "passage", pump, "--to", "working", "--visits"
    found = cli.json(*arguments)
    assert found["time_spent"] == pytest.approx({"working": 10, "repair": 1})
    assert (found["mean"], found["costs"]["cost"]) == pytest.approx((11, 30))
    assert "Time spent" in cli(*arguments).stdout


def test_a_stay_under_way(cli):
    model = cli.model('[states.sailing]\ntime = 7\nto = "done"')
    assert (
        cli.json("passage", model, "--to", "done", "--from", "sailing", "--elapsed", "180 min")["mean"] == 4
    )
    assert "elapsed" in cli.refusal("passage", model, "--to", "done", "--from", "sailing", "--elapsed", 8)


def test_transient_from_every_state(cli, pump):
    found = cli.json("transient", pump, "--at", "0,2", "--all-starts")
    fading = math.exp(-2.2)
    assert found["availability"] == pytest.approx([1, (10 + fading) / 11], abs=1e-6)
    assert found["matrix"]["repair"]["working"] == pytest.approx([0, 10 * (1 - fading) / 11], abs=1e-6)
    assert "From repair" in cli("transient", pump, "--at", "0,2", "--all-starts").stdout


def test_steady_with_changed_parameters(cli, pump):
    found = cli.json("steady", pump, "--set", "working/time/rate=6/d", "--set", "repair/time=2")
    assert found["probabilities"] == pytest.approx({"working": 2 / 3, "repair": 1 / 3})
    assert found["embedded"] == pytest.approx({"working": 0.5, "repair": 0.5})
    assert (found["availability"], found["cost_rate"]) == pytest.approx((2 / 3, 10))
    assert "error" in found


def test_totals(cli, pump):
    found = cli.json("totals", pump, "--at", 20)
    uptime = 200 / 11 + (1 - math.exp(-22)) / 12.1
    assert found["uptime"] == pytest.approx([uptime], abs=1e-4)
    assert found["failures"] == pytest.approx([uptime / 10], abs=1e-4)
    assert found["costs"]["cost"] == pytest.approx([30 * (20 - uptime)], abs=1e-3)
    assert "18.264" in cli("totals", pump, "--at", 20).stdout


def test_json_spells_out_what_is_infinite_or_undefined(cli):
    model = cli.model(
        """
        start = "a"
        [states]
        a = { time = { dist = "scipy", name = "pareto", b = 0.5 }, to = "b" }
        b = { time = 1, to = "done" }
        """
    )
    assert cli.json("passage", model, "--to", "b")["mean"] == "inf"
    assert cli.json("passage", model, "--to", "a")["mean"] is None


def test_names_with_commas(cli):
    model = cli.model(
        """
        [states]
        a = { time = 1, to = { "Gdynia, quay" = 0.2, Gdynia = 0.3, other = 0.5 } }
        "Gdynia, quay" = {}
        Gdynia = {}
        other = {}
        """
    )
    chances = [
        cli.json("passage", model, "--to", to)["probability"]
        for to in ("Gdynia, quay", "Gdynia", "other,Gdynia, quay", "Gdynia, other")
    ]
    assert chances == pytest.approx([0.2, 0.3, 0.7, 0.8])


@pytest.mark.parametrize(
    "question",
    [
        ("passage", "--to", "working", "--at", 5, "--quantiles", 0.5, "--visits", "--moments", 3),
        ("passage", "--to", "failed", "--all-starts"),
        ("transient", "--at", "1,2,3,4,5,6,7"),
        ("totals", "--at", "5,10"),
        ("steady",),
    ],
)
def test_simulated_answers_say_so_and_repeat(cli, pump, question):
    arguments = question[0], pump, *question[1:], "--solver", "simulation", "--seed", 1, "--tolerance", 0.02
    assert "Simulated" in cli(*arguments).stdout
    found = cli.json(*arguments)
    assert found == cli.json(*arguments)
    assert 0 < found["error"] <= 0.02
    assert "half_widths" in found


def test_verify_prints_the_difference(cli, pump):
    arguments = "transient", pump, "--at", 3, "--verify", "--seed", 1
    assert "largest difference" in cli(*arguments).stdout
    found = cli.json(*arguments)
    assert found["verification"]["solver"] != found["solver"]
