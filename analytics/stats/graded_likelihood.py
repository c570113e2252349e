"""The marginal likelihood of the graded response model, with its exact gradient and curvature.

Item j is at or above its category c with probability expit(slope_j x trait + intercept_jc). An item with
m categories has m parameters, the slope first, so parameters and categories share one numbering.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analytics.stats.columns import Floats, Ints, distinct_rows
from analytics.stats.newton import Derivatives

_PATTERNS_AT_ONCE = 2048
_NEGLIGIBLE = 1e-7


class GradedLikelihood:
    """`codes` holds each answer's category from 0, or -1 for none; `sizes` counts each item's categories."""

    def __init__(self, codes: Ints, sizes: Ints) -> None:
        patterns, which = distinct_rows(codes.astype(np.int8))
        # Neighbours then have like traits, and a batch of them needs few of the quadrature points.
        order = np.argsort(np.ma.masked_less(patterns, 0).mean(axis=1).filled(0), kind="stable")
        patterns, self.counts = patterns[order], np.bincount(which)[order].astype(float)
        self.slope = np.repeat(np.cumsum(sizes) - sizes, sizes)
        self.size = int(sizes.sum())
        category = np.arange(self.size) - self.slope
        self.lowest, self.highest = category == 0, category == np.repeat(sizes, sizes) - 1
        self.chosen = np.repeat(patterns, sizes, axis=1) == category
        identity = np.eye(self.size)
        # For each category: which parameter is its slope, its own intercept, and the next one's.
        self.roles = np.stack(
            [
                identity[self.slope],
                identity * ~self.lowest[:, None],
                np.roll(identity, -1, axis=0) * ~self.highest[:, None],
            ]
        )

    def at(self, point: Floats, points: int, *, curved: bool = True) -> tuple[float, Derivatives | None]:
        """Minus the log likelihood, integrated over `points` even steps of a standard normal trait."""
        trait = np.linspace(-6, 6, points)
        above = special.expit(np.outer(trait, point[self.slope]) + point)
        upper = np.where(self.lowest, 1, above)
        lower = np.where(self.highest, 0, np.roll(above, -1, axis=1))
        if (np.diff(point)[~(self.lowest | self.highest)[:-1]] >= 0).any():
            return np.inf, None
        chance = np.maximum(upper - lower, 1e-16)
        prior, log_chance = special.log_softmax(-(trait**2) / 2), np.log(chance)
        loss, posteriors = 0.0, []
        for batch in self._batches():
            joint = self.chosen[batch] @ log_chance.T + prior
            peak = joint.max(axis=1, keepdims=True)
            joint = np.exp(joint - peak)
            marginal = joint.sum(axis=1, keepdims=True)
            loss -= float(self.counts[batch] @ (np.log(marginal) + peak)[:, 0])
            posteriors.append(np.where(joint > 1e-12, joint / marginal, 0).astype(np.float32))
        return loss, lambda: self._derivatives(trait, upper, lower, chance, posteriors, curved)

    def _batches(self) -> list[slice]:
        return [slice(i, i + _PATTERNS_AT_ONCE) for i in range(0, len(self.counts), _PATTERNS_AT_ONCE)]

    def _derivatives(
        self,
        trait: Floats,
        upper: Floats,
        lower: Floats,
        chance: Floats,
        posteriors: list[NDArray[np.float32]],
        curved: bool,
    ) -> tuple[Floats, Floats]:
        """Louis's identity: the curvature is that of known traits, less the variance of the score."""
        rise, fall = upper * (1 - upper) / chance, -lower * (1 - lower) / chance
        by_role = np.stack([trait[:, None] * (rise + fall), rise, fall])
        expected = np.zeros_like(chance)
        together = np.zeros((len(trait), self.size, self.size))
        curvature = np.zeros((self.size, self.size))
        # The sums behind the curvature take most of the time, and single precision is ample for them.
        parts = list(zip(by_role.astype(np.float32), self.roles.astype(np.float32), strict=True))
        for batch, posterior in zip(self._batches(), posteriors, strict=True):
            expected += (posterior * self.counts[batch, None]).T @ self.chosen[batch]
            if not curved:
                continue
            chosen = self.chosen[batch] * np.sqrt(self.counts[batch, None], dtype=np.float32)
            scores = np.sum([(posterior @ part * chosen) @ role for part, role in parts], axis=0)
            curvature += scores.T @ scores
            for node in np.flatnonzero(posterior.max(axis=0) > _NEGLIGIBLE).tolist():
                together[node] += chosen.T @ (chosen * posterior[:, node, None])
        gradient = -np.einsum("rc,rcp->p", (by_role * expected).sum(axis=1), self.roles)
        for node in range(len(trait) if curved else 0):
            score = np.einsum("rc,rcp->cp", by_role[:, node], self.roles)
            curvature -= score.T @ (together[node] - np.diag(expected[node])) @ score
        for bend, role in ((rise * (1 - 2 * upper), self.roles[1]), (fall * (1 - 2 * lower), self.roles[2])):
            flat, linear, square = (trait**power @ (expected * bend) for power in range(3))
            mixed = (self.roles[0].T * linear) @ role
            curvature -= (role.T * flat) @ role + mixed + mixed.T + (self.roles[0].T * square) @ self.roles[0]
        return gradient, curvature
