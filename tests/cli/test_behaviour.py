"""What every command does about bad input, files, terminals and interruptions."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from sojourn._cli import console
from sojourn.plugin import Report, Solver, TransientAnswer, hookimpl, registered

SOJOURN = [sys.executable, "-m", "sojourn"]


def with_solver(solve):
    class Trial(Solver):
        name = "trial"

        def refusal(self, process, question):
            return None

        def solve(self, process, question, settings):
            return solve()

    return registered(SimpleNamespace(sojourn_solvers=hookimpl(lambda: [Trial()])))


def raising(error):
    def solve():
        raise error

    return solve


def test_help_imports_no_numerical_library():
    code = (
        "import sys; from sojourn._cli import main; main(['--help'], standalone_mode=False);"
        "print(sorted({'numpy', 'scipy', 'networkx', 'matplotlib', 'polars'} & sys.modules.keys()))"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "report" in printed
    assert printed.splitlines()[-1] == "[]"


def test_a_text_report_imports_no_heavy_library():
    code = (
        "import sys; from sojourn._cli import main;"
        "main(['report', 'warsaw-stockholm'], standalone_mode=False);"
        "print(sorted({'scipy.stats', 'matplotlib', 'polars', 'jinja2', 'rich'} & sys.modules.keys()))"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert printed.splitlines()[-1] == b"[]"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("passage model.toml --to repiar", ["model.toml", "repiar", "Did you mean 'repair'"]),
        ("passage model.toml --to repair --at -1", ["negative"]),
        ("passage model.toml --to repair --at ,", ["--at", "empty"]),
        ("passage model.toml --to repair --quantiles 95", ["quantiles", "from 0 to 1"]),
        ("transient model.toml --at soon", ["soon", "90 min"]),
        ("steady model.toml --format jsno", ["--format", "Did you mean 'json'"]),
        ("steady model.toml --solver gird", ["Did you mean 'grid'"]),
        ("steady model.toml --tolerance nan", ["tolerance"]),
        ("steady model.toml --set rate", ["--set", "PATH=VALUE"]),
        ("steady model.toml --set working/time/rat=1", ["model.toml", "rate"]),
        ("steady model.toml -o nowhere/out.txt", ["nowhere", "folder"]),
        ("steady model.toml -o .", ["folder"]),
        ("steady model.toml -o model.toml", ["overwrite"]),
        ("steady modle.toml", ["modle.toml", "Did you mean 'model.toml'"]),
        ("steady warsaw-stockhom", ["Did you mean 'warsaw-stockholm'"]),
        ("report model.toml --from workin", ["Did you mean 'working'"]),
        ("report model.toml --solver gird", ["Did you mean 'grid'"]),
        ("report model.toml --tolerance 0", ["tolerance"]),
        ("report model.toml --deadline 5", ["deadline", "done"]),
        ("report warsaw-stockholm --deadline never", ["deadline", "never"]),
        ("report warsaw-stockholm --from warsaw-gdynia/moving --elapsed 7", ["elapsed"]),
        ("graph model.toml --format mermiad", ["Did you mean 'mermaid'"]),
        ("example warsaw", ["unknown example"]),
    ],
)
def test_bad_input_gets_one_message(cli, pump, arguments, words):
    message = cli.refusal(*arguments.split())
    assert all(word in message for word in words), message


def test_an_unknown_command(cli):
    assert "Did you mean 'report'" in cli("reprot", status=2).stderr


def test_a_bad_file_is_named_with_its_key(cli):
    model = cli.model("[states.a]\ntime = 1\nto = { a = 0.81, done = 0.2 }")
    message = cli.refusal("report", model)
    assert all(word in message for word in ("model.toml", "states.a.to", "1.01"))


def test_a_warning_takes_one_line_of_standard_error(cli):
    model = cli.model('[states]\na = { time = 1, to = "done" }\nlost = { time = 1, to = "a" }')
    result = cli("check", model)
    assert result.stderr.startswith("warning: ")
    assert result.stderr.count("\n") == 1
    assert "lost" in result.stderr


def test_a_file_goes_before_an_example(cli):
    cli.model('name = "Mine"\n[states.a]', name="resume")
    assert cli.json("check", "resume")["model"] == "Mine"


@pytest.mark.parametrize(
    ("name", "opening"),
    [("o.json", b"{"), ("o.MD", b"# "), ("o.csv", b"section,"), ("o.png", b"\x89PNG"), ("o.log", b"Pump")],
)
def test_the_extension_picks_the_format(cli, pump, name, opening):
    assert cli("steady", pump, "-o", name).stdout == ""
    assert (cli.folder / name).read_bytes().startswith(opening)


def test_the_format_overrules_the_extension(cli, pump):
    cli("steady", pump, "--format", "text", "-o", "o.json")
    assert (cli.folder / "o.json").read_text().startswith("Pump")


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [(KeyboardInterrupt(), 130, "interrupted"), (ZeroDivisionError("oops"), 1, "ZeroDivisionError: oops")],
)
def test_a_stopped_run_leaves_the_output_as_it_was(cli, pump, error, status, words):
    (cli.folder / "kept.txt").write_text("kept")
    with with_solver(raising(error)):
        result = cli("transient", pump, "--at", 1, "--solver", "trial", "-o", "kept.txt", status=status)
    assert words in result.stderr
    assert result.stderr.count("\n") == 1
    assert (cli.folder / "kept.txt").read_text() == "kept"
    assert sorted(os.listdir()) == ["kept.txt", "model.toml"]


def test_a_missed_tolerance_is_answered_and_exits_with_3(cli, pump):
    answer = TransientAnswer(probabilities=np.array([[0.91234], [0.08766]]), error=1e-3, remark="Too rough.")
    with with_solver(lambda: answer):
        result = cli("transient", pump, "--at", 1, "--solver", "trial", status=3)
        assert cli.json("transient", pump, "--at", 1, "--solver", "trial", status=3)["error"] == 1e-3
    assert "91.2 %" in result.stdout
    assert "Too rough" in result.stdout
    assert result.stderr.count("Too rough") == 1


def test_a_plugins_format_works_as_the_own(cli, pump):
    class Title(Report):
        name = "title"

        def render(self, document):
            return document.title

    with registered(SimpleNamespace(__name__="mine", sojourn_reports=hookimpl(lambda: [Title()]))):
        assert cli("report", pump, "--format", "title").stdout == "Pump"
        listed = cli.json("plugins")["rows"]
    assert {"kind": "report", "name": "title", "package": "mine", "version": ""} in listed
    assert {row["package"] for row in listed if row["name"] in ("road", "weibull", "html")} == {"sojourn"}


@pytest.mark.parametrize(("charset", "shown"), [("ascii", "\\u0141\\xf3d\\u017a"), ("cp1250", "Łódź")])
def test_a_console_that_is_not_utf_8(cli, awkward, charset, shown):
    assert shown in cli("steady", awkward, charset=charset).stdout
    assert shown in cli("passage", awkward, "--to", "Łódź", charset=charset, status=2).stderr
    assert "Łódź".encode() in cli("steady", awkward, "--format", "csv", charset=charset).stdout_bytes


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
def test_a_closed_pipe_is_no_error_message():
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([*SOJOURN, "example", "resume"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (run.returncode, run.stderr) == (141, b"")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX terminal")
def test_a_long_run_shows_progress_on_a_terminal_and_stops_on_ctrl_c(cli, pump):
    screen, terminal = os.openpty()
    endless = [
        "--solver",
        "simulation",
        "--tolerance",
        "1e-9",
        "--budget",
        "100",
        "--workers",
        "1",
        "-o",
        "out.txt",
    ]
    with subprocess.Popen(
        [*SOJOURN, "transient", pump, "--at", "100", *endless],
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background shell ignores it.
    ) as run:
        os.close(terminal)
        shown = b""
        while b"imulat" not in shown:
            shown += os.read(screen, 4096)
        run.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # Linux tells the end of a terminal by an error.
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert run.returncode == 130
    assert shown.rstrip().endswith(b"interrupted")
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l")  # The cursor is back.
    assert os.listdir() == [pump]


def test_progress_shows_only_after_a_while(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(console, "_PATIENCE", 1e6)
    console._ProgressLine()("quick", 0.5)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(console, "_PATIENCE", 0.0)
    line = console._ProgressLine()
    line("[slow]", 0.5)
    assert pickle.loads(pickle.dumps(line)) is None
    line.close()
    shown = capsys.readouterr().err
    assert "[slow]" in shown
    assert "50%" in shown
    assert console.progress() is None


def test_examples_are_listed_and_written(cli):
    listed = cli.json("example")["rows"]
    assert all(row["description"] for row in listed)
    assert {"warsaw-stockholm", "deliveries"} <= {row["name"] for row in listed}
    cli("example", "warsaw-stockholm", "-o", "mine.toml")
    assert len(cli.json("check", "mine.toml")["states"]) == 7
    assert cli("example", "deliveries").stdout.count("\n") > 10


def test_an_example_does_not_overwrite_silently(cli, pump):
    assert "--force" in cli.refusal("example", "resume", "-o", pump)
    assert cli.json("check", pump)["model"] == "Pump"
    cli("example", "resume", "-o", pump, "--force")
    assert "lorry/moving" in cli.json("check", pump)["states"]
