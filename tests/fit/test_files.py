"""The command, the file that it writes, and the summary."""

import json
from importlib import resources

import numpy as np
import pytest
from click.testing import CliRunner

import sojourn
from sojourn._cli import main
from sojourn._document import Chart

LOG = str(resources.files("sojourn") / "examples" / "deliveries.csv")


@pytest.fixture(scope="module")
def deliveries():
    return sojourn.fit(LOG, until="2025-03-17")


def test_the_command_writes_the_model_and_prints_the_summary(deliveries, tmp_path):
    path = tmp_path / "model.toml"
    run = CliRunner().invoke(main, ["fit", LOG, "--until", "2025-03-17", "-o", path, "--format", "json"])
    printed = json.loads(run.stdout)
    assert (printed["laws"], printed["aic"]) == (deliveries.laws, deliveries.aic)
    assert sojourn.load(path) == deliveries.model
    # The shipped log was simulated from a route with this mean.
    assert deliveries.model.passage("delivered").mean == pytest.approx(26.33, abs=1.0)
    text = path.read_text(encoding="utf-8")
    assert "[states.customs]\n# 37 stays, 1 censored.\n# 36 moves seen; standard errors: rate 0.025;" in text


def test_a_refusal_leaves_the_files_alone(tmp_path):
    log, model = tmp_path / "log.csv", tmp_path / "model.toml"
    log.write_text("from,to,duration\na,b,3\n")
    model.write_text("before")
    run = CliRunner().invoke(main, ["fit", str(log), "--dist", "gamma", "-o", model])
    assert (run.exit_code, model.read_text()) == (2, "before")
    assert "log.csv: a->b: gamma cannot be fitted" in run.stderr
    assert CliRunner().invoke(main, ["fit", str(log), "-o", log]).exit_code == 2
    assert log.read_text().startswith("from")


def test_each_law_is_drawn_over_its_data(deliveries):
    parts = [part for section in deliveries.document().sections for part in section.parts]
    charts = {part.title.split(":")[0]: part for part in parts if isinstance(part, Chart)}
    for name in deliveries.laws:
        observed, law = charts[name].series
        gaps = np.interp(observed.x[1:], law.x, law.y) - observed.y[1:]
        assert np.abs(gaps).max() < deliveries.transitions[name]["ks"] + 0.002
    assert deliveries.to_frame().filter(parameter="shape", dist="weibull")["transition"].to_list() == [
        "port->ferry"
    ]


def test_a_fitted_block_and_law_serve_in_another_route(deliveries, tmp_path):
    deliveries.save(tmp_path / "fitted.toml")
    (tmp_path / "route.toml").write_text(
        'format = 1\ntime_unit = "min"\nroute = ["out", "back"]\n'
        '[phases.out]\nfile = "fitted.toml"\nends = { delivered = "done" }\n'
        '[phases.back]\nblock = "road"\nduration = { file = "fitted.toml", law = "loading->road" }\n'
    )
    hours = deliveries.model.passage("delivered").mean + deliveries.laws["loading->road"]["mean"]
    assert sojourn.load(tmp_path / "route.toml").passage("done").mean == pytest.approx(60 * hours)


def test_statuses_starts_and_states_that_are_never_left(fit):
    rows = [(1, "Łódź #1", "failed", 2), (1, "failed", "Łódź #1", 1), (1, "Łódź #1", 'x "y"', 5)]
    rows += [(1, 'x "y"', "censored", 9), (2, "failed", "Łódź #1", 3), (3, "Łódź #1", "censored", 1)]
    result = fit(
        [dict(zip(["id", "from", "to", "duration"], row, strict=True)) for row in rows], degraded="łódź #1"
    )
    states = result.model.block.states
    assert {name: state.status for name, state in states.items()} == {
        "Łódź #1": "degraded",
        "failed": "failed",
        'x "y"': "up",
    }
    assert result.model.block.start == pytest.approx({"Łódź #1": 2 / 3, "failed": 1 / 3})
    assert any('No stay in x "y" was seen to end' in warning for warning in result.warnings)
    assert sojourn.loads(result.dumps()) == result.model


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
def test_any_small_log_gets_a_summary_or_a_refusal(fit, seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 25)
    log = {
        "id": rng.integers(rng.integers(1, 7), size=count),
        "state": rng.choice(["a", "b", "done", "failed"][: rng.integers(2, 5)], count),
        "time": np.cumsum(rng.integers(0, 4, count)) * rng.choice([1, 0.1]),
    }
    options = {"form": rng.choice(["race", "branch"]), "dist": rng.choice([None, None, "empirical"])}
    try:
        result = fit(log, until=80 if rng.random() < 0.5 else None, **options)
    except sojourn.InputError as refusal:
        result = refusal
    if isinstance(result, sojourn.InputError):
        assert result.fix
    else:
        assert sojourn.loads(result.dumps()) == result.model
        assert json.loads(result.render("json"))["laws"] == result.laws
