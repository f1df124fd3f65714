import csv
import io

import pytest
from click.testing import CliRunner

from sojourn import InputError, Model, State, States, Uniform, _histories
from sojourn._cli import main
from sojourn._logs import read_stays
from sojourn._logs.stays import CENSORED

SHUTTLE = Model(States({"=out": State(time=2, to="back"), "back": State(time=3, to="=out")}))
TRIP = Model(States({"road": State(time=Uniform(1, 2), to="done")}))


def test_a_history_that_is_cut_off_repeats_its_state():
    rows = [("=out", 0), ("back", 2), ("=out", 5), ("=out", 6)]
    assert SHUTTLE.simulate(runs=2, until="360 min").rows() == [(run, *row) for run in (1, 2) for row in rows]


def test_histories_run_to_their_end_and_repeat_with_the_seed():
    log = TRIP.simulate(runs=3, seed=1)
    assert log["state"].to_list() == ["road", "done"] * 3
    assert log.equals(TRIP.simulate(runs=3, seed=1))
    assert not log.equals(TRIP.simulate(runs=3, seed=2))


def test_a_model_without_an_end_is_watched_for_about_a_hundred_events():
    assert 50 <= len(SHUTTLE.simulate(runs=1)) <= 200


def test_the_command_writes_a_safe_log_that_reads_back_censored(tmp_path):
    SHUTTLE.save(tmp_path / "model.toml")
    arguments = ["simulate", str(tmp_path / "model.toml"), "--runs", "1", "--until", "6"]
    rows = list(csv.reader(io.StringIO(CliRunner().invoke(main, arguments).stdout)))
    assert rows[:2] == [["id", "state", "time"], ["1", "'=out", "0.0"]]
    assert CliRunner().invoke(main, [*arguments, "-o", str(tmp_path / "log.csv")]).exit_code == 0
    stays = read_stays(tmp_path / "log.csv")
    assert stays.duration.tolist() == [2, 3, 1]
    assert (stays.target == CENSORED).tolist() == [False, False, True]


@pytest.mark.parametrize("bad", [{"runs": 0}, {"runs": 1.5}, {"until": -1}, {"seed": -1}])
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        TRIP.simulate(**bad)


def test_a_log_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(_histories, "MOST_EVENTS", 1000)
    with pytest.raises(InputError, match="fewer runs"):
        SHUTTLE.simulate(until=1e9)
