"""What a robot is set up for, while a schedule is built backwards from the finished product.

The fixture is left open for as long as possible: a stance has every fixture that would do for
the robot's whole current run of steps, and the cheapest is paid for when the run is closed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asm_planner.scheduling.robots.graph import Graph
from asm_planner.scheduling.robots.workshop import lowest

UNUSED = 0
_FREE_OF_CHARGE = 1
"""Stands for any fixtures of which one costs nothing: such a run is always closed."""


class Stance(NamedTuple):
    tool: int = -1
    fixtures: int = 0
    composite: int = -1
    owed: int = 0
    """The composite's tasks that must come directly before."""


class Stances:
    """Numbers the stances as they are met, so that arrays of states can hold them."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._shop = graph, graph.workshop
        self.all = [Stance()]
        self._number = {Stance(): UNUSED}
        self._moves: dict[int, tuple[int, float, int, float]] = {}
        self._table = np.zeros((64, 4))
        self._table[UNUSED] = (-1, 0.0, -1, 0)

    def tool(self, stances: np.ndarray) -> np.ndarray:
        return self._table[stances, 0].astype(np.int64)

    def fixture_due(self, stances: np.ndarray) -> np.ndarray:
        return np.asarray(self._table[stances, 1])

    def debt(self, stances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The composite, and how many of its tasks are owed."""
        return self._table[stances, 2].astype(np.int64), self._table[stances, 3]

    def before(self, stances: np.ndarray, options: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each option's stance (-1 if barred) and the changeover after it.

        Column 0 keeps the run's fixture; column 1 closes the run.
        """
        graph, robots = self._graph, self._shop.robots
        codes = (stances * len(graph.kinds) + graph.kind[options]) * robots + graph.robot[options]
        distinct, index = np.unique(codes, return_inverse=True)
        moves = np.array([self._move(code) for code in distinct.tolist()]).reshape(-1, 4)[index]
        return moves[:, ::2].astype(np.int64), moves[:, 1::2]

    def _move(self, code: int) -> tuple[int, float, int, float]:
        if code not in self._moves:
            rest, robot = divmod(code, self._shop.robots)
            stance, kind = divmod(rest, len(self._graph.kinds))
            self._moves[code] = self._worked_out(robot, self.all[stance], *self._graph.kinds[kind])
        return self._moves[code]

    def _worked_out(
        self, robot: int, after: Stance, tool: int, fixtures: int, composite: int
    ) -> tuple[int, float, int, float]:
        shop = self._shop
        fixtures &= shop.fixtures_of[robot]
        shared = fixtures & after.fixtures
        if after.owed:
            if (tool, composite) != (after.tool, after.composite) or not shared:
                return -1, 0.0, -1, 0.0
            return self._numbered(tool, shared, composite, after.owed - 1), 0.0, -1, 0.0
        owed = len(shop.composites[composite]) - 1 if composite >= 0 else 0
        if after.tool < 0:
            return -1, 0.0, self._numbered(tool, fixtures, composite, owed), 0.0
        change = float(shop.tool_change[robot, tool, after.tool])
        if shop.fixtures[lowest(after.fixtures)].changeover == 0:
            shared = 0
        kept = self._numbered(tool, shared, composite, owed) if shared else -1
        closed = self._numbered(tool, fixtures, composite, owed) if shared != fixtures else -1
        return kept, change, closed, change + shop.fixtures[lowest(after.fixtures)].changeover

    def _numbered(self, tool: int, fixtures: int, composite: int, owed: int) -> int:
        if not owed and self._shop.fixtures[lowest(fixtures)].changeover == 0:
            fixtures = _FREE_OF_CHARGE
        stance = Stance(tool, fixtures, composite if owed else -1, owed)
        if stance not in self._number:
            if len(self.all) == len(self._table):
                self._table = np.tile(self._table, (2, 1))
            due = self._shop.fixtures[lowest(fixtures)].changeover
            self._table[len(self.all)] = (tool, due, stance.composite, owed)
            self._number[stance] = len(self.all)
            self.all.append(stance)
        return self._number[stance]
