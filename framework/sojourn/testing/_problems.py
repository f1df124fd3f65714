"""Small problems with closed forms, one for each thing that a solver may meet."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from sojourn._files import loads
from sojourn._process import Process
from sojourn._questions import Accumulation, Passage, Question, Steady, Transient

_TIMES = np.array([0.0, 0.4, 1.0, 2.5, 6.0])


@attrs.frozen(eq=False)
class Problem:
    process: Process
    question: Question
    right: dict[str, Any]
    """The true value of each field of the answer."""


def _process(text: str) -> Process:
    return loads(f"format = 1\n{text}").process


def _arrival(process: Process, to: str = "done", times: Any = (), **more: Any) -> Passage:
    chosen = process.entering([to])
    return Passage(
        initial=process.initial(),
        to=chosen,
        avoid=np.zeros_like(chosen),
        times=np.array(times, float),
        **more,
    )


def _up_and_down(up: str, more: str = "") -> Process:
    return _process(f"""
        [states]
        up = {{ time = {up}, to = "down" }}
        down = {{ time = {{ dist = "exponential", rate = 2 }}, to = "up", status = "down" }}
        {more}""")


_MARKOV = '{ dist = "exponential", rate = 1 }'
_ERLANG = '{ dist = "gamma", shape = 2, rate = 2 }'


def markov_transient() -> Problem:
    process = _up_and_down(_MARKOV)
    down = -np.expm1(-3 * _TIMES) / 3
    return Problem(
        process, Transient(initial=process.initial(), times=_TIMES), {"probabilities": [1 - down, down]}
    )


def markov_accumulation() -> Problem:
    process = _up_and_down(_MARKOV)
    down = (_TIMES + np.expm1(-3 * _TIMES) / 3) / 3
    right = {"time_spent": [_TIMES - down, down], "counts": [_TIMES - down, 2 * down]}
    return Problem(process, Accumulation(initial=process.initial(), times=_TIMES), right)


def markov_passage_that_avoids() -> Problem:
    process = _process("""
        [states]
        a.race = { b = { dist = "exponential", rate = 1 }, c = { dist = "exponential", rate = 3 } }
        b = {}
        c = { time = { dist = "exponential", rate = 1 }, to = "b" }""")
    question = attrs.evolve(_arrival(process, "b", _TIMES), avoid=process.entering(["c"]))
    right = {"probability": 0.25, "mean": 0.25, "sd": 0.25, "cdf": -np.expm1(-4 * _TIMES) / 4}
    return Problem(process, question, right)


def long_run() -> Problem:
    process = _up_and_down('{ dist = "weibull", shape = 2, scale = 3 }')
    up = 3 * math.gamma(1.5)
    cycle = up + 0.5
    right = {
        "probabilities": [up / cycle, 0.5 / cycle],
        "embedded": [0.5, 0.5],
        "frequencies": [1 / cycle] * 2,
    }
    return Problem(process, Steady(initial=process.initial()), right)


def long_run_of_a_reducible_chain() -> Problem:
    process = _process(
        f"states = {{ a = {{ time = {_MARKOV}, to = {{ b = 0.3, c = 0.7 }} }}, b = {{}}, c = {{}} }}"
    )
    return Problem(process, Steady(initial=process.initial()), {"probabilities": [0.0, 0.3, 0.7]})


def moments_with_retries() -> Problem:
    """A geometric number of tries, each of mean 1 and variance 1/2."""
    process = _process(f"states.a = {{ time = {_ERLANG}, to = {{ a = 0.5, done = 0.5 }} }}")
    return Problem(process, _arrival(process), {"probability": 1.0, "mean": 2.0, "sd": math.sqrt(3.0)})


def quantiles_and_a_deadline() -> Problem:
    process = _process(f'states.a = {{ time = {_MARKOV}, to = "done" }}')
    question = _arrival(process, quantiles=np.array([0.5, 0.9]), deadline=2.0)
    right = {"quantiles": np.log([2, 10]), "on_time": -math.expm1(-2), "lateness": math.exp(-2)}
    return Problem(process, question, right)


def time_spent_on_the_way() -> Problem:
    process = _process(f"states.a = {{ time = {_MARKOV}, to = {{ a = 0.75, done = 0.25 }} }}")
    right = {"time_spent": [4.0, 0.0], "arriving_time": [4.0, 0.0], "counts": 4 * process.share}
    return Problem(process, _arrival(process, usage=True), right)


def transient_with_memory() -> Problem:
    """Three phases of rate 2 in a ring, of which the last is `down`."""
    process = _up_and_down(_ERLANG)
    down = (1 + 2 * np.exp(-3 * _TIMES) * np.cos(math.sqrt(3) * _TIMES + 2 * math.pi / 3)) / 3
    return Problem(
        process, Transient(initial=process.initial(), times=_TIMES), {"probabilities": [1 - down, down]}
    )


def curve_on_a_jump() -> Problem:
    process = _process("""
        [states]
        a = { time = 0.1, to = "b" }
        b.race = { done = 0.2, failed = { dist = "exponential", rate = 1 } }""")
    arrives = math.exp(-0.2)
    right = {"probability": arrives, "mean": 0.3, "cdf": [0.0, 0.0, arrives, arrives]}
    return Problem(process, _arrival(process, times=[0, 0.2999, 0.3, 5]), right)


def time_that_depends_on_the_branch() -> Problem:
    process = _process(f"""
        states.a.to.done = {{ probability = 0.6, time = {{ dist = "uniform", low = 0, high = 2 }} }}
        states.a.to.failed = {{ probability = 0.4, time = {_MARKOV} }}""")
    right = {"probability": 0.6, "mean": 1.0, "cdf": 0.6 * np.minimum(_TIMES / 2, 1)}
    return Problem(process, _arrival(process, times=_TIMES), right)


def branch_that_depends_on_the_time() -> Problem:
    process = _process(f"""
        states.a.time = {_MARKOV}
        states.a.to_by_time = [{{ until = 2, to = "done" }}, {{ to = "failed" }}]""")
    right = {"probability": -math.expm1(-2), "cdf": -np.expm1(-np.minimum(_TIMES, 2))}
    return Problem(process, _arrival(process, times=_TIMES), right)


def time_already_spent() -> Problem:
    process = _process('states.a = { time = { dist = "uniform", low = 0, high = 7 }, to = "done" }')
    right = {"mean": 2.0, "sd": 4 / math.sqrt(12), "cdf": np.minimum(_TIMES / 4, 1)}
    return Problem(process, _arrival(process, times=_TIMES, elapsed=3.0), right)


def leg_that_resumes() -> Problem:
    """2 h of driving, and a Poisson number of stops with mean 1, of 0.5 h each."""
    process = _process("""
        route = ["leg"]
        [phases.leg]
        block = "road"
        duration = 2
        disruption_rate = 0.5
        recovery = 0.5
        on_disruption = "resume"
        """)
    right = {"mean": 2.5, "sd": 0.5, "cdf": np.array([0, 1, 2, 2.5]) / math.e}
    return Problem(process, _arrival(process, times=[1.9, 2.2, 2.7, 3.2]), right)


def timetable() -> Problem:
    """A quarter of the lorries catch the 09:00, and the rest the 21:00."""
    process = _process("""
        start_at = "06:00"
        route = ["lorry", "ship"]
        phases.lorry = { block = "road", duration = { dist = "uniform", low = 2, high = 6 } }
        phases.ship = { block = "ferry", duration = 10, departures = ["09:00", "21:00"] }""")
    right = {"mean": 22.0, "sd": math.sqrt(27), "cdf": [0.0, 0.25, 0.25, 1.0]}
    return Problem(process, _arrival(process, times=[12, 13, 24, 25]), right)


def rates_that_change() -> Problem:
    process = _process(f"""
        states.a = {{ time = {_MARKOV}, to = "done" }}
        periods = [{{ from = 1, set."a/time/rate" = 0.25 }}]""")
    hazard = np.minimum(_TIMES, 1) + 0.25 * np.maximum(_TIMES - 1, 0)
    return Problem(
        process, _arrival(process, times=_TIMES), {"mean": 1 + 3 / math.e, "cdf": -np.expm1(-hazard)}
    )


PROBLEMS: tuple[Callable[[], Problem], ...] = (
    markov_transient,
    markov_accumulation,
    markov_passage_that_avoids,
    long_run,
    long_run_of_a_reducible_chain,
    moments_with_retries,
    quantiles_and_a_deadline,
    time_spent_on_the_way,
    transient_with_memory,
    curve_on_a_jump,
    time_that_depends_on_the_branch,
    branch_that_depends_on_the_time,
    time_already_spent,
    leg_that_resumes,
    timetable,
    rates_that_change,
)
