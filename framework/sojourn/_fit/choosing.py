"""Chooses a law for each destination of a sample, by AIC.

Censored stays tie a branch's laws together, as their destination is unknown. So laws are exchanged one
destination at a time, each time with the whole branch fitted again. With many destinations that would take
too long, and a trial holds the other laws until the round is over.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from sojourn._fit.candidates import SIMPLEST, Candidate, Constant, Start
from sojourn._fit.kaplan_meier import Distance, Observed, distance
from sojourn._fit.likelihood import Component
from sojourn._fit.maximum import Estimate, NotFitted, censored_shares, loglik, maximise
from sojourn._fit.samples import Sample
from sojourn._fit.transitions import Rival, Transition
from sojourn._laws.base import Law
from sojourn._laws.reading import as_law

Assignment: TypeAlias = tuple[Candidate, ...]

_FEW_DESTINATIONS = 4
_CLEAR_GAIN = 1e-6
"""A smaller gain in AIC is a tie, which the earlier start or the earlier candidate wins in any time unit."""


class Search:
    """With `strict`, a destination that no candidate suits is refused, not given a simpler law."""

    def __init__(self, sample: Sample, candidates: Sequence[Sequence[Candidate]], strict: bool) -> None:
        self._full, self._sample, self._strict = sample, sample.coarse, strict
        self._destinations = range(len(sample.ended))
        self._many = len(sample.ended) > _FEW_DESTINATIONS
        self._excluded: list[dict[str, str]] = [{} for _ in self._destinations]
        self._options = [self._suitable(k, offered) for k, offered in enumerate(candidates)]
        if all(options == [Constant()] for options in self._options) and self._outlasted():
            if strict:
                raise NotFitted("a censored stay is longer than the fixed time")
            self._options = [[SIMPLEST] for _ in self._destinations]
        self._tried: dict[Assignment, Estimate | NotFitted] = {}
        self._to_beat: dict[tuple[int, Candidate], float] = {}
        self._best: Assignment = ()
        self._wild: set[tuple[int, Candidate]] = set()

    def _outlasted(self) -> bool:
        return self._full.censored.longest > max(ended.longest for ended in self._full.ended)

    def _suitable(self, k: int, offered: Iterable[Candidate]) -> list[Candidate]:
        ended, suitable = self._full.ended[k], []
        for candidate in offered:
            reason = candidate.refusal(ended)
            if (
                not ended.longest
                and candidate != Constant()
                and (len(self._full.ended) > 1 or not self._outlasted())
            ):
                reason = "all stays have length 0"
            if reason:
                self._excluded[k][candidate.name] = reason
            else:
                suitable.append(candidate)
        if self._strict and not suitable:
            raise NotFitted(next(iter(self._excluded[k].values())), k)
        if not self._strict and ended.distinct == 1 and (ended.total >= 3 or not ended.longest):
            return [Constant()]
        return suitable or [SIMPLEST]

    def run(self, extras: Sequence[Candidate] = ()) -> tuple[Estimate, list[Transition]]:
        """`extras` are tried only where the best of the others is doubtful, and must come nearer."""
        for candidate in dict.fromkeys(c for options in self._options for c in options):
            self._from_scratch(tuple(candidate if candidate in each else each[0] for each in self._options))
            if self._best and self._many:
                break
        if not self._best and not self._strict:
            self._from_scratch(tuple(each[0] if each == [Constant()] else SIMPLEST for each in self._options))
        if not self._best:
            raise next(failure for failure in self._tried.values() if isinstance(failure, NotFitted))
        self._exchange()
        if self._many:  # Before there are mixtures, which make each start far slower.
            self._restart()
        for k in self._destinations if extras else ():
            if (gap := self._distance(self._fitted(self._best), k)).doubtful:
                suitable = [extra for extra in extras if not extra.refusal(self._full.ended[k])]
                self._options[k] += suitable
                self._to_beat |= {(k, extra): gap.ks for extra in suitable}
        self._exchange()
        if not self._many:
            self._restart()
        self._tame()
        if self._sample is not self._full:
            self._refine()
        return self._fitted(self._best), [self._transition(k) for k in self._destinations]

    def _restart(self) -> None:
        if len(self._tried) > 1 and len(self._destinations) > 1:
            self._from_scratch(self._best)
            self._exchange()

    def _tame(self) -> None:
        """Once a mixture explains the stays seen, a lognormal law can put the censored ones anywhere."""
        while self._has_extra(self._best):
            best = self._fitted(self._best)
            heavy = (k for k in self._destinations if _laws(best, k)[0][1].dist == "lognormal")
            k = next((k for k in heavy if self._full.unseen(_law(best, k).sf) > 0.5), None)
            if k is None:
                return
            self._wild.add((k, self._best[k]))
            self._tried = {each: fit for each, fit in self._tried.items() if not self._is_wild(each)}
            scores = {each: fit.aic for each, fit in self._tried.items() if isinstance(fit, Estimate)}
            self._best = min(scores, key=lambda each: round(scores[each] - best.aic, 5))
            self._settle()
            self._exchange()

    def _has_extra(self, assignment: Assignment) -> bool:
        return not self._to_beat.keys().isdisjoint(enumerate(assignment))

    def _is_wild(self, assignment: Assignment) -> bool:
        return self._has_extra(assignment) and not self._wild.isdisjoint(enumerate(assignment))

    def _fitted(self, assignment: Assignment) -> Estimate:
        outcome = self._tried[assignment]
        if isinstance(outcome, NotFitted):
            raise outcome
        return outcome

    def _from_scratch(self, assignment: Assignment) -> None:
        """Start with the censored stays shared out in proportion, and then all given to each destination."""
        sample = self._sample
        counts = np.array([ended.total for ended in sample.ended])
        allocations = [counts / counts.sum()]
        if len(counts) > 1:
            allocations += [np.zeros(len(counts)), *np.eye(len(counts))]

        def starts() -> Iterator[list[Component]]:
            for number, shares in enumerate(allocations):
                parts = [sample.bound_for(k, share) for k, share in enumerate(shares)]
                choices = [candidate.starts(part) for candidate, part in zip(assignment, parts, strict=True)]
                turns = [number] if number else range(max(map(len, choices)))
                for turn in turns if all(choices) else ():
                    yield [
                        Component(k, weight * parts[k].total, law)
                        for k, choice in enumerate(choices)
                        for weight, law in choice[turn % len(choice)]
                    ]

        self._attempt(assignment, starts())

    def _exchange(self) -> None:
        before: Assignment = ()
        while before != self._best:
            before = self._best
            for k in self._destinations:
                for candidate in self._options[k]:
                    assignment = (*self._best[:k], candidate, *self._best[k + 1 :])
                    if assignment not in self._tried:
                        self._attempt(assignment, self._starts_with(k, candidate), k if self._many else None)
            if self._many and before != self._best:
                self._settle()

    def _settle(self) -> None:
        """Frees the laws that the last trials held, which also gives them standard errors."""
        with suppress(NotFitted):
            estimate = maximise(self._fitted(self._best).components, self._sample)
            self._tried[self._best] = self._believed(self._best, estimate, None)

    def _starts_with(self, k: int, candidate: Candidate) -> Iterator[list[Component]]:
        current = self._fitted(self._best).components
        others = [component for component in current if component.destination != k]
        shares = censored_shares(current, self._sample)[k]
        for share in (shares, 0.0, 1.0) if len(self._destinations) > 1 and not self._many else (shares,):
            part = self._sample.bound_for(k, share)
            starts = candidate.starts(part)
            for start in starts:
                new = [Component(k, weight * part.total / self._sample.total, law) for weight, law in start]
                yield sorted(others + new, key=lambda component: component.destination)
            if len(starts) > 1:
                return

    def _attempt(
        self, assignment: Assignment, starts: Iterator[list[Component]], only: int | None = None
    ) -> None:
        if self._is_wild(assignment):
            self._tried[assignment] = NotFitted("it put most of the mean beyond the longest stay")
            return
        failure = NotFitted("there is no start for the search")
        try:
            for start in starts:
                try:
                    estimate = maximise(start, self._sample, only)
                    self._keep(assignment, self._believed(assignment, estimate, only))
                except NotFitted as error:
                    failure = error
        except Exception as error:  # One plugin's fault must not end the fit.
            failure = NotFitted(f"the law raised {type(error).__name__}: {error}")
        self._tried.setdefault(assignment, failure)

    def _believed(self, assignment: Assignment, estimate: Estimate, only: int | None) -> Estimate:
        for k, candidate in enumerate(assignment) if only is None else [(only, assignment[only])]:
            if flaw := candidate.flaw(_laws(estimate, k), self._sample, self._sample.ended[k].total):
                raise NotFitted(flaw, k)
            if (k, candidate) in self._to_beat and self._distance(estimate, k).ks >= self._to_beat[
                k, candidate
            ]:
                raise NotFitted("it comes no nearer to the data than a single law", k)
        return estimate

    def _keep(self, assignment: Assignment, estimate: Estimate) -> None:
        earlier = self._tried.get(assignment)
        if not isinstance(earlier, Estimate) or estimate.aic < earlier.aic - _CLEAR_GAIN:
            self._tried[assignment] = estimate
            if not self._best or estimate.aic < self._fitted(self._best).aic - _CLEAR_GAIN:
                self._best = assignment

    def _neighbours(self, k: int) -> Iterator[tuple[Assignment, Estimate | NotFitted]]:
        for assignment, outcome in self._tried.items():
            if assignment[:k] + assignment[k + 1 :] == self._best[:k] + self._best[k + 1 :]:
                yield assignment, outcome

    def _refine(self) -> None:
        """From the binned stays to all of them. Only the winner needs to climb the last little way."""
        near = dict(pair for k in self._destinations for pair in self._neighbours(k))
        if len(near) > 1:
            self._tried = {name: outcome for name, outcome in near.items() if isinstance(outcome, NotFitted)}
            self._best = ()
            for assignment, outcome in near.items():
                if isinstance(outcome, Estimate):
                    self._keep(assignment, outcome._replace(loglik=loglik(outcome.components, self._full)))
        self._tried[self._best] = maximise(self._fitted(self._best).components, self._full)

    def _own_stays(self, estimate: Estimate, k: int) -> Sample:
        return self._full.bound_for(k, censored_shares(estimate.components, self._full)[k])

    def _distance(self, estimate: Estimate, k: int) -> Distance:
        own = self._own_stays(estimate, k)
        return distance(_law(estimate, k), Observed(own.ended[0], own.censored), own)

    def _transition(self, k: int) -> Transition:
        best, excluded = self._fitted(self._best), dict(self._excluded[k])
        own_distance, rivals = self._distance(best, k), []
        for assignment, outcome in self._neighbours(k):
            if isinstance(outcome, NotFitted):
                excluded[assignment[k].name] = outcome.reason
            else:
                gap = own_distance if outcome is best else self._distance(outcome, k)
                rivals.append(Rival(assignment[k].name, max(outcome.aic - best.aic, 0.0), gap.ks, gap.fits))
        members = np.array([component.destination == k for component in best.components])
        return Transition(
            law=_law(best, k),
            sample=self._own_stays(best, k),
            probability=sum(c.weight for c in best.components if c.destination == k),
            probability_error=math.sqrt(abs(members @ best.weight_covariance @ members)),
            errors=_errors(best, k),
            candidate=self._best[k],
            parts=_laws(best, k),
            distance=own_distance,
            rivals=tuple(
                sorted(rivals, key=lambda rival: (rival.name != self._best[k].name, rival.delta_aic))
            ),
            excluded=excluded,
        )


def _members(estimate: Estimate, k: int) -> list[int]:
    """A destination's components, the shorter first."""
    members = [j for j, component in enumerate(estimate.components) if component.destination == k]
    return sorted(members, key=lambda j: len(members) > 1 and estimate.components[j].law.moment(1))


def _laws(estimate: Estimate, k: int) -> Start:
    components = [estimate.components[j] for j in _members(estimate, k)]
    total = sum(component.weight for component in components)
    return tuple((component.weight / total, component.law) for component in components)


def _law(estimate: Estimate, k: int) -> Law:
    weights, laws = zip(*_laws(estimate, k), strict=True)
    return as_law(laws[0] if len(laws) == 1 else {"dist": "mixture", "weights": weights, "components": laws})


def _errors(estimate: Estimate, k: int) -> dict[str, float]:
    members = _members(estimate, k)
    if len(members) == 1:
        return estimate.errors[members[0]]
    first, second = (estimate.components[j].weight for j in members)
    slopes = np.array([second, -first]) / (first + second) ** 2
    spread = math.sqrt(abs(slopes @ estimate.weight_covariance[np.ix_(members, members)] @ slopes))
    errors = {"weights.0": spread, "weights.1": spread}
    for place, j in enumerate(members):
        errors |= {f"components.{place}.{name}": error for name, error in estimate.errors[j].items()}
    return errors
