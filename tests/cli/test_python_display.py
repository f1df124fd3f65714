import math

import pytest
from matplotlib.figure import Figure

import sojourn


@pytest.fixture
def model(pump):
    return sojourn.load(pump)


def test_frames(model):
    curve = model.passage("failed", times=[10]).to_frame()
    assert curve.row(0, named=True) == pytest.approx(
        {"time": 10, "cdf": 1 - 1 / math.e, "survival": 1 / math.e}, abs=1e-6
    )
    assert model.passage("failed").to_frame()["mean"].to_list() == pytest.approx([10])
    assert model.passages("repair", moments=3).to_frame()["moment_3"][0] == pytest.approx(6000)
    assert model.visits("working").to_frame()["time_spent"].to_list() == pytest.approx([10, 1])
    assert model.steady().to_frame()["probability"].to_list() == pytest.approx([10 / 11, 1 / 11])
    assert model.totals([0]).to_frame().rows() == [(0, 0, 0, 0)]
    states = model.transient([0, 100]).to_frame()
    assert states.select("time", "state").rows() == [(t, s) for s in ("working", "repair") for t in (0, 100)]
    assert states["probability"].to_list() == pytest.approx([1, 10 / 11, 0, 1 / 11], abs=1e-6)
    assert model.report().to_frame().filter(section="failure", figure="mean")["value"][0] == pytest.approx(10)


def test_results_share_axes(model):
    ax = Figure().add_subplot()
    assert model.passage("failed", times=[20, 10]).plot(ax) is ax
    model.passage("working", times=[10]).plot(ax)
    first, second = ax.lines
    assert list(first.get_ydata()) == pytest.approx([1 - math.exp(-1), 1 - math.exp(-2)], abs=1e-6)
    assert first.get_color() != second.get_color()


def test_a_plot_needs_a_curve(model):
    with pytest.raises(sojourn.InputError, match="times"):
        model.passage("failed").plot(Figure().add_subplot())


def test_a_report_draws_when_asked(model):
    report = model.report()
    assert report.failure["mean"] == pytest.approx(10)
    assert not hasattr(report, "trip")
    assert "Mean time to failure" in str(report)
    line = report.plot(Figure().add_subplot()).lines[0]
    assert list(line.get_ydata()) == pytest.approx([math.exp(-t / 10) for t in line.get_xdata()], abs=1e-3)
    assert "<svg" in report.render("html")


def test_notebook_displays_escape_names(awkward):
    model = sojourn.load(awkward)
    for shown in (model._repr_html_(), model.steady()._repr_html_(), model.report()._repr_html_()):
        assert "<table" in shown
        assert "&lt;img" in shown
        assert "<img" not in shown
        assert "<script" not in shown
    assert "<svg" in model._repr_html_()
    assert model.export_graph("mermaid").startswith("flowchart")
