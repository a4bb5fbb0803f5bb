"""What a run has established: its best valid plan, its proven bound, and their report."""

from __future__ import annotations

import math

from asm_planner.master.examiner import Examiner
from asm_planner.master.instance import TICKS_PER_SECOND, Instance, Join
from asm_planner.master.reasons import why_infeasible
from asm_planner.model.control import Phase, Progress
from asm_planner.model.plan import Plan, Step
from asm_planner.model.timing import timed, total_time


class Ledger:
    """Times are in ticks."""

    def __init__(self, instance: Instance, engine: str, warnings: tuple[str, ...]) -> None:
        self._instance = instance
        self._engine = engine
        self.warnings = warnings
        self.joins: tuple[Join, ...] | None = None
        self._steps: tuple[Step, ...] = ()
        self.total = math.inf
        self.bound: float = 0
        self.iterations = 0
        self._improved = False

    def keep(self, joins: tuple[Join, ...], steps: tuple[Step, ...]) -> None:
        self.joins, self._steps = joins, steps
        self.total = self._instance.total(joins)
        self._improved = True

    def progress(self, examiner: Examiner, phase: Phase = "solving") -> Progress:
        best = self.plan(examiner) if self._improved else None
        self._improved = False
        total, bound = _seconds(self.total), _seconds(self.bound)
        return Progress(phase, self.iterations, total, bound, examiner.cut_count, best)

    def plan(self, examiner: Examiner) -> Plan:
        problem = self._instance.problem
        proven = self.bound >= self.total
        total = total_time(problem, self._steps) if self.joins else None
        if self.joins:
            status, reason = "optimal" if proven else "feasible", ""
        elif proven:
            status, reason = "infeasible", why_infeasible(examiner.rules)
        elif examiner.only_bounding:
            status = "unknown"
            reason = "every order needs a step for which the search for a motion gave up"
        else:
            status, reason = "unknown", "stopped before a valid plan was found; allow more time"
        return Plan(
            status,  # type: ignore[arg-type]
            total,
            total if proven else _seconds(self.bound),
            timed(problem, self._steps),
            examiner.cuts(self.joins or ()),
            reason,
            warnings=self.warnings,
            engine=self._engine,
            iterations=self.iterations,
        )


def _seconds(ticks: float) -> float | None:
    return None if ticks == math.inf else ticks / TICKS_PER_SECOND
