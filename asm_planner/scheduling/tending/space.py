"""Tending as a dynamic program: each decision is one loaded trip."""

from __future__ import annotations

import numpy as np

from asm_planner.model.tending import Tending
from asm_planner.scheduling.layers import Layer
from asm_planner.scheduling.tending.coarse_cell import CoarseCell
from asm_planner.scheduling.tending.machine_load import MachineLoad
from asm_planner.scheduling.tending.trips import Trip

_AT, _BUSY, _WAITING = 0, 1, 2
_WORD = 62


class TendingSpace:
    """A key is the robot's place, a bit for each busy machine, and one for each waiting job.

    The clocks are the robot's and then when each machine can be unloaded. Carried along are the
    number of waiting jobs and their two sums of prices.
    """

    def __init__(self, tending: Tending, coarse: CoarseCell, load: MachineLoad) -> None:
        self._coarse, self._load = coarse, load
        self._machines, self._travel = tending.machines, np.array(tending.travel)
        durations = np.array([job.duration for job in tending.jobs])
        self._order = np.argsort(-durations, kind="stable")
        self._durations = durations[self._order]
        self._like_previous = np.r_[False, self._durations[1:] == self._durations[:-1]]
        index = np.arange(len(durations))
        self._word, self._bit = _WAITING + index // _WORD, 1 << (index % _WORD)
        self._machine_bit = 1 << np.arange(self._machines)
        prices = np.c_[np.ones(len(index)), coarse.prices[coarse.kind], load.prices]
        self._prices = prices[self._order]
        self.depth = 2 * len(durations)
        self.load_share = 0.0
        """How much the machines' bound counts in a state's rank, beside the robot's."""

    def root(self) -> Layer:
        key = np.zeros(self._word[-1] + 1, np.int64)
        np.add.at(key, self._word, self._bit)
        return Layer.first(key, np.zeros(1 + self._machines), self._prices.sum(axis=0))

    def refined(self, layer: Layer, ceiling: float) -> Layer:
        return layer

    def trip(self, choice: int) -> Trip:
        job, machine = divmod(choice, self._machines)
        return Trip(machine + 1, int(self._order[job - 1]) if job else None)

    def children(self, layer: Layer, ceiling: float) -> Layer:
        busy = layer.key[:, _BUSY, None] & self._machine_bit > 0
        waiting = layer.key[:, self._word] & self._bit > 0
        # Of jobs with one duration, only the first that waits need be tried.
        next_up = waiting & ~(np.roll(waiting, 1, axis=1) & self._like_previous)
        allowed = np.concatenate([busy[:, None], next_up[:, :, None] & ~busy[:, None]], axis=1)
        parent, job, machine = np.nonzero(allowed)
        choice, loads, job = job * self._machines + machine, job > 0, job - 1
        rows, at = np.arange(len(parent)), layer.key[parent, _AT]

        clock, busy = layer.clock[parent], busy[parent]
        travel, place = self._travel, machine + 1
        now = np.where(
            loads,
            clock[:, 0] + travel[at, 0] + travel[0, place],
            np.maximum(clock[:, 0] + travel[at, place], clock[rows, place]) + travel[place, -1],
        )
        at = np.where(loads, place, self._machines + 1)
        busy[rows, machine] = loads
        clock[rows, place] = now + self._durations[job]
        clock = np.maximum(clock, now[:, None]) * np.c_[np.ones(len(rows)), busy]
        clock[:, 0] = now

        carried = layer.carried[parent] - self._prices[job] * loads[:, None]
        left, ready = np.rint(carried[:, 0]).astype(np.int64), clock[:, 1:]
        by_robot = (
            self._coarse.to_finish(left, at, busy, ready - now[:, None]) + now + carried[:, 1]
        )
        longest = self._longest_left(waiting, parent, job)
        by_machines = self._load.bound(now, at, busy, ready, carried[:, 2], longest)
        bound = np.maximum(by_robot, by_machines)
        rank = bound + by_robot + self.load_share * (by_machines - by_robot)
        bound = np.maximum(bound, layer.bound[parent])

        key = layer.key[parent]
        key[:, _AT] = at
        key[:, _BUSY] ^= self._machine_bit[machine]
        key[rows, self._word[job]] ^= self._bit[job] * loads
        return Layer(key, clock, carried, bound, rank, parent, choice).rows(bound <= ceiling)

    def _longest_left(self, waiting: np.ndarray, parent: np.ndarray, job: np.ndarray) -> np.ndarray:
        lengths = np.where(waiting, self._durations, -np.inf)
        first, rows = lengths.argmax(axis=1), np.arange(len(waiting))
        longest = lengths[rows, first]
        lengths[rows, first] = -np.inf
        return np.where(job == first[parent], lengths.max(axis=1)[parent], longest[parent])
