"""Short ways to write the routes of these tests, and their check against the simulator."""

import numpy as np

from sojourn._files import from_document


def route(*phases, start_at=None, **keys):
    """Phases are named a, b, c, ..."""
    named = dict(zip("abcdefghij", phases, strict=False))
    clock = {} if start_at is None else {"start_at": start_at}
    return from_document({"format": 1, "route": list(named), "phases": named, **clock, **keys})


def states(**table):
    return from_document({"format": 1, "states": table})


def road(duration, **keys):
    return {"block": "road", "duration": duration, **keys}


def ferry(duration, departures=("09:00", "21:00"), **keys):
    return {"block": "ferry", "duration": duration, "departures": list(departures), **keys}


def law(dist, **parameters):
    return {"dist": dist, **parameters}


SIMULATED = {"solver": "simulation", "seed": 7, "workers": 1}


def agrees_with_simulator(model, times, to="done", **origin):
    """Every question. Twice a 99 % half-width is over five standard errors."""
    asked = {"times": times, "deadline": times[-2], **origin}
    exact, drawn = model.passage(to, **asked), model.passage(to, **asked, **SIMULATED)
    assert exact.solver != "simulation"
    assert np.abs(exact.cdf - drawn.cdf).max() <= 2 * drawn.error
    assert abs(exact.probability - drawn.probability) <= 2 * drawn.error
    for figure in ("mean", "sd", "lateness"):
        assert abs(getattr(exact, figure) - getattr(drawn, figure)) <= 2 * drawn.half_widths[figure] + 1e-6

    chances, drawn = (model.transient(times, **origin, **how) for how in ({}, SIMULATED))
    assert chances.solver != "simulation"
    for state, curve in chances.probabilities.items():
        assert np.abs(curve - drawn.probabilities[state]).max() <= 2 * drawn.error, state

    totals, drawn = (model.totals(times, **origin, **how) for how in ({}, SIMULATED))
    assert totals.solver != "simulation"
    for state, spent in totals.time_spent.items():
        assert (np.abs(spent - drawn.time_spent[state]) <= 2 * drawn.error * totals.times + 1e-9).all(), state
    assert np.abs(totals.failures - drawn.failures).max() <= 2 * drawn.error

    visits, drawn = (model.visits(to, **origin, **how) for how in ({}, SIMULATED))
    assert abs(sum(visits.time_arriving.values()) - exact.mean) <= 1e-8 * exact.mean
    for state, spent in visits.time_spent.items():
        assert abs(spent - drawn.time_spent[state]) <= 0.01 * exact.mean, state
