"""Climbs a likelihood by Newton's method, and tells a maximum from a slope that never ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn._errors import InputError
from sojourn._fit.coordinates import changed, slots
from sojourn._fit.likelihood import Component, Likelihood
from sojourn._fit.samples import Sample
from sojourn._types import Floats

_LONGEST_STEP = 2.0
_FLAT = 1e-4
_FAR = 6.0
"""A climb that ends this far from its start, and not on a clear peak, is on its way to infinity."""
_ENDLESS = 40.0


class NotFitted(Exception):
    """Why a destination's stays cannot be given a certain law."""

    def __init__(self, reason: str, destination: int = 0) -> None:
        super().__init__(reason, destination)
        self.reason, self.destination = reason, destination


class Estimate(NamedTuple):
    components: tuple[Component, ...]
    loglik: float
    errors: tuple[dict[str, float], ...]
    """For each component, its parameters' standard errors; NaN where there is none."""
    weight_covariance: Floats

    @property
    def parameters(self) -> int:
        return sum(len(slots(component.law)) + 1 for component in self.components) - 1

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.loglik


def loglik(components: Sequence[Component], sample: Sample) -> float:
    with np.errstate(all="ignore"):
        likelihood = Likelihood(components, sample)
        return likelihood.value(likelihood.start)


def censored_shares(components: Sequence[Component], sample: Sample) -> Floats:
    """Destinations by censored stays: the chance that the stay was bound there."""
    shares = np.zeros((len(sample.ended), len(sample.censored)))
    if len(sample.ended) == 1 or not len(sample.censored):
        return shares + 1
    with np.errstate(all="ignore"):
        likelihood = Likelihood(components, sample)
        np.add.at(shares, [c.destination for c in components], likelihood.shares(likelihood.start)[-1])
    return shares


def maximise(start: Sequence[Component], sample: Sample, only: int | None = None) -> Estimate:
    """The maximum nearest to `start`. Parameters that are whole numbers are searched in shrinking strides."""
    best = _maximise_real(start, sample, only)
    for index, component in enumerate(start):
        for place in (i for i, slot in enumerate(slots(component.law)) if slot.whole):
            best = _maximise_whole(best, index, place, sample)
    return best


def _maximise_whole(best: Estimate, index: int, place: int, sample: Sample) -> Estimate:
    stride = 1
    while stride:
        components = list(best.components)
        component = components[index]
        slot = slots(component.law)[place]
        if slot.value > 1e15:
            raise NotFitted("the likelihood has no maximum", component.destination)
        for value in (slot.value + stride, slot.value - stride):
            try:
                components[index] = component._replace(law=changed(component.law, [slot], [value]))
                trial = _maximise_real(components, sample)
            except (InputError, NotFitted):
                continue
            if trial.loglik > best.loglik + 1e-9:
                best, stride = trial, 2 * stride
                break
        else:
            stride //= 2
    return best


def _maximise_real(start: Sequence[Component], sample: Sample, only: int | None = None) -> Estimate:
    with np.errstate(all="ignore"):
        likelihood = Likelihood(start, sample, only)
        if likelihood.value(likelihood.start) == -math.inf:
            raise NotFitted("some stays would be impossible")
        x, information = _newton(likelihood)
        if information is None and len(start) == 1 and np.abs(x - likelihood.start).max() < _FAR:
            x = _simplex(likelihood, x)
        moved = np.abs(x - likelihood.start)
        peaked = information is not None and bool((np.linalg.eigvalsh(information) > _FLAT).all())
        if not peaked and moved.max() >= _FAR:
            raise NotFitted("the likelihood has no maximum", likelihood.destination_of(int(moved.argmax())))
        if information is None or not peaked:
            return _estimate(likelihood, x, np.full((len(x), len(x)), math.nan))
        return _estimate(likelihood, x, np.asarray(np.linalg.inv(information)))


def _newton(likelihood: Likelihood) -> tuple[Floats, Floats | None]:
    """The end of the climb, and the observed information there if the climb converged."""
    x = likelihood.start
    if not len(x):
        return x, np.empty((0, 0))
    value = likelihood.value(x)
    for _ in range(150):
        gradient, hessian = likelihood.derivatives(x)
        if not np.isfinite([gradient, *hessian]).all() or np.abs(x - likelihood.start).max() > _ENDLESS:
            break
        curvatures, axes = np.linalg.eigh(-hessian)
        along, damping = axes.T @ gradient, 1e-9
        while np.abs(step := axes @ (along / (np.abs(curvatures) + damping))).max() > _LONGEST_STEP:
            damping = max(4 * damping, np.abs(along).min() / 100)
        gain = gradient @ step
        # After a step this short, Newton's method is off by no more than its square.
        if gain < 1e-7 * (likelihood.total if np.abs(step).max() < 3e-4 else 1):
            if curvatures[0] > -_FLAT:
                # A last step below the differences' own error would only spoil a start that is exact.
                worthwhile = gain > 1e-15 * likelihood.total and np.abs(step).max() < 1e-2
                return x + step if worthwhile else x, -hessian
            step = axes[:, 0] / 2  # Off a saddle.
        for shrunk in (step / 3**k for k in range(14)):
            if (trial := likelihood.value(x + shrunk)) > value:
                x, value = x + shrunk, trial
                break
        else:
            return x, -hessian if gain < 1e-4 else None
    return x, None


def _simplex(likelihood: Likelihood, x: Floats) -> Floats:
    """For a likelihood with corners or edges, as where a parameter bounds the law's support."""
    from scipy.optimize import minimize

    for _ in range(2):
        corners = x + np.vstack([np.zeros(len(x)), np.eye(len(x)) / 5])
        options = {"initial_simplex": corners, "xatol": 1e-9, "fatol": 1e-8, "maxfev": 400 * len(x)}
        x = minimize(lambda x: -likelihood.value(x), x, method="Nelder-Mead", options=options).x
    return x


def _estimate(likelihood: Likelihood, x: Floats, covariance: Floats) -> Estimate:
    weights, spreads = np.exp(likelihood.log_weights(x)), np.sqrt(np.diag(covariance))
    components, errors = [], []
    for terms, place, weight in zip(likelihood.terms, likelihood.places, weights.tolist(), strict=True):
        rows = list(zip(terms.axes, x[place].tolist(), spreads[place].tolist(), strict=True))
        try:
            law = terms.law([axis.settled(at) for axis, at, _ in rows])
        except InputError:
            law = terms.law([axis.value(at) for axis, at, _ in rows])
        components.append(Component(terms.destination, weight, law))
        errors.append({axis.slot.name: abs(axis.slope(at)) * spread for axis, at, spread in rows})
    odds = slice(len(x) - len(weights) + 1, None)
    slopes = (np.diag(weights) - np.outer(weights, weights))[:, 1:]
    return Estimate(
        tuple(components), likelihood.value(x), tuple(errors), slopes @ covariance[odds, odds] @ slopes.T
    )
