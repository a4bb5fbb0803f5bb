"""The best valid schedule and the best bound so far."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from asm_planner.model.control import Budget, Progress, Report
from asm_planner.model.plan import Plan, Step
from asm_planner.scheduling.grain import Grain
from asm_planner.scheduling.robots.workshop import Assignment, Workshop


class Proposal(NamedTuple):
    assignments: list[Assignment] | None
    """A schedule that beats the record."""
    bound: float
    """No schedule within the graph beats both this and the record."""
    effort: int


class Record:
    def __init__(self, engine: str, budget: Budget, report: Report) -> None:
        self.budget, self._engine, self._report = budget, engine, report
        self.grain = Grain.of(())
        self.assignments: tuple[Assignment, ...] = ()
        self.steps: tuple[Step, ...] = ()
        self.makespan, self.bound = math.inf, 0.0
        self.iterations = 0

    def measure(self, workshop: Workshop, durations: Iterable[float]) -> None:
        """Learn the grain from every duration that a task can have."""
        self.grain = Grain.of([*workshop.fixed_times(), *durations])

    @property
    def ceiling(self) -> float:
        return self.grain.below(self.makespan)

    @property
    def proven(self) -> bool:
        return self.bound > self.ceiling or self.bound == math.inf

    def out_of_time(self) -> bool:
        return self.budget.spent(have_plan=bool(self.steps))

    def keep(self, assignments: Sequence[Assignment], steps: tuple[Step, ...]) -> None:
        makespan = max(step.end or 0.0 for step in steps)
        if makespan < self.makespan:
            self.assignments, self.steps, self.makespan = tuple(assignments), steps, makespan
            self._tell(self.plan())

    def prove(self, bound: float) -> None:
        """Take in that no schedule of the whole problem beats both ``bound`` and the best."""
        bound = min(self.grain.rounded_up(bound), self.makespan)
        if bound > self.bound:
            self.bound = bound
            self._tell(None)

    def plan(self) -> Plan:
        if not self.steps:
            bound = None if self.proven else self.bound
            return Plan(
                "infeasible" if self.proven else "unknown", None, bound, engine=self._engine
            )
        return Plan(
            "optimal" if self.proven else "feasible",
            lower_bound=self.makespan if self.proven else self.bound,
            steps=self.steps,
            engine=self._engine,
            iterations=self.iterations,
            makespan=self.makespan,
        )

    def _tell(self, best: Plan | None) -> None:
        makespan = self.makespan if self.steps else None
        bound = self.bound if self.bound < math.inf else None
        self._report(Progress("solving", self.iterations, makespan, bound, best=best))
