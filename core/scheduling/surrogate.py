"""One period's outcome for many tank levels at once, interpolated between a few real simulations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial.distance import cdist

from .judge import Judge, Stage

#: The simulations for each tank and at most, and the points drawn at random from which they are chosen.
_PER_TANK, _MOST_SAMPLES, _POOL = 14, 60, 1500


class Outcomes(NamedTuple):
    """One row for each starting point. `links` indexes the search's list of states of links."""

    levels: np.ndarray
    cost: np.ndarray
    peaks: np.ndarray
    margin: np.ndarray
    links: np.ndarray
    sound: np.ndarray


class Surrogate:
    """Cubic radial basis functions with a linear part. Up to a few dozen points are simply all simulated.

    The samples are chosen once and serve every choice of pumps. What can't be interpolated (whether EPANET converged,
    and the state of links) is that of the nearest sample.
    """

    def __init__(
        self, judge: Judge, period: int, levels: np.ndarray, links: tuple | None, random: np.random.Generator
    ) -> None:
        self._judge, self._period, self._levels, self._links = judge, period, levels, links
        wanted = min(_PER_TANK * max(levels.shape[1], 1) + 6, _MOST_SAMPLES)
        self.exact = len(levels) <= wanted or not levels.shape[1]
        self._samples = np.arange(len(levels) if levels.shape[1] else 1)
        if not self.exact:
            points = _whitened(levels / judge.plant.depths)
            self._samples = _spread_out(points, wanted, random)
            distances = cdist(points, points[self._samples])
            self._nearest = distances.argmin(axis=1)
            self._basis = np.hstack([distances * distances * distances, np.ones((len(points), 1)), points])

    def outcomes(self, counts: list[int], link_states: dict[tuple | None, int]) -> Outcomes:
        stages = [
            self._judge.run_period(self._period, Stage(levels, self._links), counts)
            for levels in self._levels[self._samples].tolist()
        ]
        values = np.array([(*stage.levels, stage.cost, min(stage.margin, 1e3), *stage.peaks) for stage in stages])
        links = np.array([link_states.setdefault(stage.links, len(link_states)) for stage in stages])
        sound = np.array([stage.sound for stage in stages])
        nearest = np.minimum(np.arange(len(self._levels)), len(stages) - 1) if self.exact else self._nearest
        linear = 0 if self.exact else self._basis.shape[1] - len(stages)
        if self.exact or sound.sum() <= linear:
            values = values[nearest]
        else:
            used = np.concatenate([sound, np.ones(linear, dtype=bool)])
            top = self._basis[self._samples[sound]][:, used]
            system = np.vstack([top, np.hstack([top[:, -linear:].T, np.zeros((linear, linear))])]) + 1e-9 * np.eye(
                used.sum()
            )
            weights = np.zeros((len(used), values.shape[1]))
            # numpy's `solve` wakes BLAS's threads even for so small a system, which takes thirty times as long.
            weights[used] = lu_solve(lu_factor(system), np.vstack([values[sound], np.zeros((linear, values.shape[1]))]))
            values = self._basis @ weights
        tanks = self._levels.shape[1]
        levels, (cost, margin), peaks = values[:, :tanks], values[:, tanks : tanks + 2].T, values[:, tanks + 2 :]
        return Outcomes(levels, cost, peaks, margin, links[nearest], sound[nearest])


def principal_axes(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points about their centre along their principal axes, widest first, and the spread along each."""
    centred = points - points.mean(axis=0)
    variance, axes = np.linalg.eigh(centred.T @ centred / len(points))
    return centred @ axes[:, ::-1], np.sqrt(np.maximum(variance[::-1], 1e-18))


def _whitened(points: np.ndarray) -> np.ndarray:
    """Thin directions are widened only in part: the outcome changes along them little."""
    turned, spread = principal_axes(points)
    return turned / np.sqrt(np.maximum(spread, 1e-4 * spread[0]) * spread[0])


def _spread_out(points: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Each sample is the point farthest from those before it."""
    pool = np.concatenate([points.argmin(axis=0), points.argmax(axis=0), random.integers(len(points), size=_POOL)])
    candidates, chosen, gap = points[pool], [0], np.full(len(pool), np.inf)
    while len(chosen) < count:
        gap = np.minimum(gap, ((candidates - candidates[chosen[-1]]) ** 2).sum(axis=1))
        if gap.max() < 1e-10:
            break
        chosen.append(int(gap.argmax()))
    return pool[chosen]
