"""Models written back, encodings, and output files."""

import codecs
import os
import subprocess
import sys
import tomllib
from datetime import timedelta

import numpy as np
import pytest

import sojourn
from sojourn import Exponential, InputError, Law, Model, Period, Phase, Road, Route, State, States
from sojourn._files import write_atomically

TEXT = 'name = "Łódź–Göteborg"\n\n[states."Łódź"]\ntime = "90 min"\nto = "done"\n'
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encodings_and_line_ends(tmp_path, encoding, mark, newline):
    (tmp_path / "m.toml").write_bytes((mark + TEXT.replace("\n", newline)).encode(encoding))
    expected = Model(States({"Łódź": State(time=1.5, to="done")}), name="Łódź–Göteborg")
    assert sojourn.load(tmp_path / "m.toml") == expected


@pytest.mark.parametrize("data", [TEXT.encode("cp1250"), codecs.BOM_UTF16_LE + b"a"])
def test_a_code_page_is_not_guessed(tmp_path, data):
    (tmp_path / "m.toml").write_bytes(data)
    with pytest.raises(InputError, match=r"line 1 is not .* Save the file as UTF-8"):
        sojourn.load(tmp_path / "m.toml")


def test_units_are_written_as_they_were_given():
    assert 'time = "90 min"' in sojourn.loads(TEXT).dumps()


@pytest.mark.parametrize(
    "name", ['a "b" \\c', "a.b", "tab\t\n\x1b\x7f", "😀", "3", "=1+1", "states", "start"]
)
def test_any_name_survives(name):
    model = Model(Route({name: States({name: State(race={name: 2, "done": 1})})}), name=name)
    assert sojourn.loads(model.dumps()) == model
    assert model.with_values({f"{name}/{name}/race/done": 0.5}).passage(to="done").mean == 0.5


def test_order_is_part_of_a_model():
    assert State(race={"a": 1, "b": 1}) != State(race={"b": 1, "a": 1})


def test_shared_blocks_are_written_once():
    gate = States({"queue": State(time=1, to="done")})
    pair = Route({"in": gate, "out": gate})
    model = Model(Route({"road": pair, "back": pair}))
    document = tomllib.loads(model.dumps())
    assert document["phases"] == {"road": {"block": "road"}, "back": {"block": "road"}}
    assert sorted(document["blocks"]) == ["in", "road"]
    assert sojourn.loads(model.dumps()) == model


def test_an_inner_routes_defaults_stay_apart_from_its_phases_exits():
    inner = Route({"a": Road(duration=1, failure_rate=0.1), "b": Road(duration=1)}, on={"failed": "b"})
    model = Model(Route({"inner": Phase(inner, on={"failed": "done"})}))
    assert sojourn.loads(model.dumps()) == model


def test_python_values_are_written_as_a_file_spells_them():
    road = Road(duration=timedelta(minutes=90), failure_rate=np.float32(0.5))
    settings = {
        "duration": Exponential(mean="2 h"),
        "failure_rate": np.float64(1),
        "recovery": sojourn.Fixed(3),
    }
    model = Model(road, periods=[Period(timedelta(days=1), settings)], start_at=13.5)
    assert sojourn.loads(model.dumps()) == model
    assert model.start_at == "13:30"


def test_a_law_without_a_name_cannot_be_written():
    class Ramp(Law):
        def cdf(self, t):
            return np.clip(t, 0, 1)

    with pytest.raises(InputError, match=r"phases\.a\.duration: the law Ramp cannot be written"):
        Model(Route({"a": Road(duration=Ramp())})).dumps()


@posix
def test_writing_keeps_permissions_and_links(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "Łódź")
    assert (target.read_text("utf-8"), target.stat().st_mode & 0o777, link.is_symlink()) == (
        "Łódź",
        0o640,
        True,
    )


def test_a_failed_write_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    target = tmp_path / "target"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space"):
        write_atomically(target, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@posix
def test_standard_output_is_written_in_place_even_when_it_is_a_file(tmp_path):
    code = "from sojourn._files import write_atomically as w; w('/dev/stdout', 'second'); w('/dev/null', 'x')"
    with (tmp_path / "log").open("a") as log:
        print("first", file=log, flush=True)
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert (tmp_path / "log").read_text() == "first\nsecond"
