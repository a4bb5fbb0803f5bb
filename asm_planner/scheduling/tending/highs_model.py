"""A mixed-integer model of least makespan, solved by HiGHS."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from asm_planner.model.control import Stop

Terms = Iterable[tuple[Any, float]]


@dataclass(frozen=True)
class Outcome:
    values: np.ndarray | None
    bound: float
    """Infinite if the model has no solution."""


class HighsModel:
    """Columns are numbers; column ``makespan`` is minimised, and is at most ``ceiling``."""

    def __init__(self, ceiling: float) -> None:
        self._tops: list[float] = []
        self._integer: list[int] = []
        self._lows: list[float] = []
        self._highs: list[float] = []
        self._starts: list[int] = []
        self._columns: list[int] = []
        self._factors: list[float] = []
        self.makespan = int(self.reals((1,), max(ceiling, 0.0))[0])

    def reals(self, shape: tuple[int, ...], top: float) -> np.ndarray:
        first = len(self._tops)
        self._tops += [top] * math.prod(shape)
        return np.arange(first, len(self._tops)).reshape(shape)

    def binaries(self, shape: tuple[int, ...]) -> np.ndarray:
        columns = self.reals(shape, 1.0)
        self._integer += columns.ravel().tolist()
        return columns

    def at_least(self, terms: Terms, low: float, high: float = math.inf) -> None:
        row: dict[int, float] = {}
        for column, factor in terms:
            row[column] = row.get(column, 0.0) + factor
        self._lows.append(low)
        self._highs.append(high)
        self._starts.append(len(self._columns))
        self._columns += row
        self._factors += row.values()

    def equal(self, terms: Terms, value: float) -> None:
        self.at_least(terms, value, value)

    def one_of(self, columns: np.ndarray) -> None:
        self.equal(((column, 1.0) for column in columns.ravel()), 1.0)

    def solve(self, seconds: float, stop: Stop) -> Outcome:
        import highspy

        highs: Any = highspy.Highs()
        options = {"output_flag": False, "time_limit": seconds, "mip_rel_gap": 0.0}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.addVars(len(self._tops), np.zeros(len(self._tops)), np.array(self._tops, float))
        highs.changeColCost(self.makespan, 1.0)
        integer = np.array(self._integer, np.int32)
        highs.changeColsIntegrality(len(integer), integer, np.ones(len(integer), np.uint8))
        highs.addRows(
            len(self._lows),
            np.array(self._lows, float),
            np.array(self._highs, float),
            len(self._columns),
            np.array(self._starts, np.int32),
            np.array(self._columns, np.int32),
            np.array(self._factors, float),
        )
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Outcome(None, math.inf)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        sound = status.name in ("kOptimal", "kTimeLimit", "kInterrupt")
        bound = info.mip_dual_bound if sound and math.isfinite(info.mip_dual_bound) else 0.0
        return Outcome(np.array(highs.getSolution().col_value) if found else None, bound)
