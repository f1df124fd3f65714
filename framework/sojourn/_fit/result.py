"""A fitted model with its evidence."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs

from sojourn import _files
from sojourn._fit import modelling
from sojourn._fit.backtest import Backtest, backtest
from sojourn._fit.bootstrap import LEVEL, Intervals
from sojourn._fit.figures import Headlines, Markov, markov
from sojourn._fit.histories import Histories
from sojourn._fit.transitions import FittedState, Transition, key
from sojourn._present.wording import in_words
from sojourn._results import Presentable

if TYPE_CHECKING:
    import polars as pl

    from sojourn._document import Document
    from sojourn._model import Model

_KEYS = (
    *("loglik", "aic", "laws", "form", "time_unit", "transitions", "figures", "bootstrap"),
    *("backtest", "exponential_aic", "dependence", "notes", "warnings"),
)


@attrs.frozen(eq=False, repr=False)
class FitResult(Presentable):
    """The JSON keys are attributes. Those that need the model to be solved are worked out when first used."""

    model: Model
    notes: tuple[str, ...]
    _states: Mapping[str, FittedState] = attrs.field(kw_only=True)
    _outline: modelling.Outline = attrs.field(kw_only=True)
    _histories: Histories | None = attrs.field(default=None, kw_only=True)
    _intervals: Intervals | None = attrs.field(default=None, kw_only=True)

    @property
    def form(self) -> str:
        return self._outline.form

    @property
    def time_unit(self) -> str:
        return self._outline.time_unit

    @property
    def loglik(self) -> float:
        """NaN for empirical laws and matched moments."""
        return math.fsum(state.loglik for state in self._states.values())

    @property
    def aic(self) -> float:
        return 2 * sum(state.parameters for state in self._states.values()) - 2 * self.loglik

    @cached_property
    def laws(self) -> dict[str, Any]:
        """`"from->to"` → the law as a model file spells it, which serves wherever a law does."""
        return {name: modelling.spelled(transition.law) for name, transition in self._each()}

    @property
    def transitions(self) -> dict[str, dict[str, Any]]:
        """`"from->to"` → its count, probability, standard errors, distance from the data, and rival laws."""
        return {
            name: {
                "count": each.count,
                "probability": each.probability,
                "probability_error": each.probability_error,
                "standard_errors": dict(each.errors),
                "ks": each.distance and each.distance.ks,
                "fits": each.distance and each.distance.fits,
                "candidates": [rival._asdict() for rival in each.rivals],
                "excluded": dict(each.excluded),
            }
            for name, each in self._each()
        }

    @cached_property
    def figures(self) -> dict[str, dict[str, float]]:
        """Figure → its `value` and, where they apply, `exponential`, `observed`, `low` and `high`."""
        headlines = Headlines.of(self.model)
        figures = {name: {"value": value} for name, value in headlines.figures(self.model).items()}
        for name, value in headlines.figures(self._markov.model).items() if self._markov else ():
            figures.get(name, {})["exponential"] = value
        for name, value in headlines.observed(self.model, self._states).items():
            figures.get(name, {})["observed"] = value
        for name, (low, high) in self._intervals.bounds.items() if self._intervals else ():
            figures.get(name, {}).update(low=low, high=high)
        return figures

    @property
    def bootstrap(self) -> dict[str, Any] | None:
        if self._intervals is None:
            return None
        unit = "entity" if self._intervals.by_entity else "stay"
        return {"resamples": self._intervals.resamples, "by": unit, "level": LEVEL}

    @property
    def backtest(self) -> dict[str, Any] | None:
        """Observed trip or cycle times beside the model's; None if the log has no whole one."""
        return self._backtest.to_dict() if self._backtest else None

    @property
    def exponential_aic(self) -> float:
        """NaN where it cannot be compared with `aic`, as a fixed or an empirical law has no density."""
        comparable = all(transition.errors for _, transition in self._each())
        return self._markov.aic if self._markov and comparable else math.nan

    @cached_property
    def dependence(self) -> list[dict[str, Any]]:
        """The states whose successive stays are clearly correlated."""
        return [pair._asdict() for pair in self._histories.dependence()] if self._histories else []

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the model."""
        found = [f"{name}: {each.warning}." for name, each in self._each() if each.warning]
        found += [f"{name}: {state.warning}." for name, state in self._states.items() if state.warning]
        if self._histories and (stuck := self._histories.never_left):
            found.append(f"No stay in {in_words(stuck)} was seen to end, so the model never leaves it.")
        if broken := [
            state for state in self._outline.start if self._outline.statuses.get(state) == "failed"
        ]:
            found.append(
                f"Histories begin in {in_words(broken)}, so the model starts as failed and its time to "
                "failure includes a repair. Change `start` in the file, or ask with --from."
            )
        if self.dependence:
            pairs = [f"{d['first']} then {d['second']} {d['correlation']:+.2f}" for d in self.dependence]
            more = f" and {len(pairs) - 3} more" if len(pairs) > 3 else ""
            found.append(
                f"Successive stays are dependent (rank correlation: {', '.join(pairs[:3])}{more}). The model "
                "takes them as independent, so its spread of total times may be off."
            )
        return (*found, *(self._intervals.warnings if self._intervals else ()))

    def dumps(self) -> str:
        """The model's file, with comments on counts and standard errors."""
        likelihood = (
            f" Log-likelihood {self.loglik:.4f}, AIC {self.aic:.4f}." if math.isfinite(self.loglik) else ""
        )
        return modelling.commented(self.model, self._states, [f"Fitted by sojourn.{likelihood}", *self.notes])

    def save(self, path: str | os.PathLike[str]) -> None:
        _files.write_atomically(path, self.dumps())

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _KEYS}

    def to_frame(self) -> pl.DataFrame:
        """A row for each parameter of each transition."""
        import polars as pl

        from sojourn._fit.summary import parameter_rows

        return pl.DataFrame(parameter_rows(self), infer_schema_length=None)

    def document(self) -> Document:
        from sojourn._fit.summary import summarise

        return summarise(self)

    def __repr__(self) -> str:
        return f"<FitResult {self.model.name!r}: {len(list(self._each()))} transitions, AIC {self.aic:.6g}>"

    def _each(self) -> Iterator[tuple[str, Transition]]:
        for source, state in self._states.items():
            yield from ((key(source, target), transition) for target, transition in state.transitions.items())

    @cached_property
    def _markov(self) -> Markov | None:
        return markov(self._states, self._outline) if self._histories else None

    @cached_property
    def _backtest(self) -> Backtest | None:
        if not (self._histories and self._markov):
            return None
        return backtest(self._histories, self.model, self._markov.model)
