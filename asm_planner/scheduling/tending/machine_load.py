"""A lower bound for cells where the machines, not the robot, are the bottleneck."""

from __future__ import annotations

import numpy as np

from asm_planner.model.tending import Tending

_ROUNDS = 300


class MachineLoad:
    """Each machine works until the makespan at most, and so does any weighted mean of them.

    A job occupies its machine for its duration and for the robot's round from there to the
    output, the input and back. It counts at its price: the least weighted time on any machine.
    """

    def __init__(self, tending: Tending) -> None:
        self._travel = travel = np.array(tending.travel)
        # A table need not obey the triangle inequality, so a detour may be the quickest way.
        self._quickest = quickest = travel.copy()
        for via in range(len(travel)):
            np.minimum(quickest, quickest[:, via, None] + quickest[via], out=quickest)
        self._inward, self._outward = travel[0, 1:-1], travel[1:-1, -1]
        durations = np.array([job.duration for job in tending.jobs])
        occupied = durations[:, None] + self._inward + self._outward + quickest[-1, 0]
        self._weights = _best_weights(occupied)
        self.prices = (occupied * self._weights).min(axis=1)
        self.batch_bound = float(
            max(self.prices.sum(), occupied.min(axis=1).max()) - quickest[-1, 0]
        )

    def bound(
        self,
        now: np.ndarray,
        at: np.ndarray,
        busy: np.ndarray,
        ready: np.ndarray,
        prices: np.ndarray,
        longest: np.ndarray,
    ) -> np.ndarray:
        """For rows of states; ``longest`` is the longest job left, or minus infinity."""
        back = self._quickest[-1, 0]
        emptied = np.maximum(ready, now[:, None] + self._quickest[at, 1:-1]) + self._outward
        free = np.where(busy, emptied, (now + self._quickest[at, 0] - back)[:, None])
        last_job = (free + back + self._inward + self._outward).min(axis=1) + longest
        mean = free @ self._weights + prices
        return np.maximum(np.maximum(mean, last_job), np.where(busy, emptied, 0.0).max(axis=1))


def _best_weights(occupied: np.ndarray) -> np.ndarray:
    """Any weights give a valid bound. The best make all machines attract equal work."""
    machines = occupied.shape[1]
    weights = 1 / (occupied.mean(axis=0) + 1e-9)
    best, best_value = np.full(machines, 1 / machines), -1.0
    for turn in range(_ROUNDS):
        weights = weights / weights.sum()
        chosen = (occupied * weights).argmin(axis=1)
        load = np.bincount(chosen, occupied[np.arange(len(chosen)), chosen], machines)
        if load @ weights > best_value:
            best, best_value = weights, load @ weights
        weights = weights * np.exp(np.clip(load / (load.mean() + 1e-9) - 1, -1, 1) / (20 + turn))
    return best
