"""What `sojourn simulate` writes is read back."""

import numpy as np
import pytest
from click.testing import CliRunner

from sojourn._cli import main
from sojourn._logs import Layout, read_stays

MODEL = """
format = 1
time_unit = "min"
route = ["road", "port"]
repeat = true
phases.road = { block = "road", duration = 7 }
phases.port = { block = "road", duration = 3 }
"""


def test_a_simulated_log(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    log = tmp_path / "log.csv"
    arguments = ["simulate", str(tmp_path / "model.toml"), "--runs", "3", "--until", "25", "-o", str(log)]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    stays = read_stays(log, Layout(time_unit="min"))
    assert stays.states == ("port.moving", "road.moving")
    assert stays.duration == pytest.approx([7, 3, 7, 3, 5] * 3)
    assert np.array_equal(stays.target, [0, 1, 0, 1, -1] * 3)
    assert stays.time_unit == "min"
