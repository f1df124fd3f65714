"""The figures that the papers print and that follow from their inputs."""

import numpy as np
import pytest

import sojourn


def test_grabski_with_its_rates_exchanged():
    result = sojourn.example("warsaw-stockholm-as-printed").passages("failed")
    legs = ["warsaw-gdynia", "gdynia-karlskrona", "karlskrona-stockholm"]
    means = [result.mean[f"{leg}/{state}"] for state in ("moving", "disrupted") for leg in legs]
    assert means == pytest.approx([17227.5, 17230.6, 17226.3, 17228.9, 17232.2, 17228.6], abs=0.1)
    assert result.sd["warsaw-gdynia/moving"] == pytest.approx(17228.2, abs=0.05)


def test_the_terminal_with_exponential_times():
    model, times = sojourn.example("terminal-exponential"), np.array([0.5, 2, 5, 100])
    decays = np.exp(-np.outer([0.856, 0.262, 0.539, 1.873], times))
    equation_11 = 0.4966 + np.array([-0.0087, 0.0002, 0.5033, 0.0086]) @ decays
    assert model.transient(times).probabilities["yard/standby"] == pytest.approx(equation_11, abs=2e-4)
    shares = model.steady().probabilities
    assert shares["yard/dislocation"] + shares["yard/transshipment"] == pytest.approx(0.498, abs=5e-4)


def test_the_two_state_set():
    assert sojourn.example("two-state-exponential").steady().availability == pytest.approx(0.9050, abs=5e-5)


def test_the_police_cars():
    model = sojourn.example("police-cars")
    assert list(model.steady().probabilities.values()) == pytest.approx([0.6026, 0.3419, 0.0555], abs=1.1e-4)
    means = model.passages("failed").mean
    assert (means["operation"], means["ready"]) == pytest.approx((6137, 6616))
