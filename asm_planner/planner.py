"""Logic-based Benders decomposition: the master proposes, geometry answers with cuts."""

from __future__ import annotations

import math
from contextlib import suppress

from asm_planner.master.engine import Master
from asm_planner.master.examiner import Examiner
from asm_planner.master.instance import TICKS_PER_SECOND, Instance, Join
from asm_planner.master.rules import Rules
from asm_planner.master.search import Search
from asm_planner.model.control import Budget, Engine, Progress, Report, unreported
from asm_planner.model.errors import Stopped
from asm_planner.model.plan import Plan, Step
from asm_planner.model.problem import Problem
from asm_planner.model.subproblem import Subproblem
from asm_planner.model.timing import timed, total_time


def solve(
    problem: Problem,
    subproblem: Subproblem | None = None,
    engine: Engine = "auto",
    budget: Budget | None = None,
    report: Report = unreported,
    seed: int = 0,
) -> Plan:
    """The best valid plan found before proof or the end of the budget."""
    if len(problem.pieces) == 1:
        return Plan("optimal", 0.0, 0.0, engine=engine)
    run = _Run(problem, subproblem, engine, budget or Budget(), report)
    with suppress(Stopped):
        run.loop()
    return run.plan()


class _Run:
    def __init__(
        self,
        problem: Problem,
        subproblem: Subproblem | None,
        engine: Engine,
        budget: Budget,
        report: Report,
    ) -> None:
        self.instance = Instance(problem)
        self.engine, self.report = engine, report
        self.stop = lambda: budget.spent(bool(self.steps))
        self.examiner = Examiner(self.instance, subproblem, self.stop)
        self.steps: tuple[Step, ...] = ()
        self.joins: tuple[Join, ...] = ()
        self.total: float = math.inf
        self.bound: float = 0
        self.iterations = 0

    def master(self, rules: Rules) -> Master:
        return Search(rules, self.stop)

    def loop(self) -> None:
        examiner = self.examiner
        master, cutoff = self.master(examiner.rules), self.total
        while self.bound < cutoff and not self.stop():
            proposal = master.propose(cutoff, self.joins or None)
            if not examiner.in_doubt:
                self.bound = max(self.bound, min(proposal.bound, cutoff))
            best = None
            if proposal.joins is not None:
                self.iterations += 1
                bans = len(examiner.rules.bans)
                if steps := examiner.examine(proposal.joins, False):
                    self.steps, self.joins = steps, proposal.joins
                    self.total = cutoff = self.instance.total(self.joins)
                    best = self.plan()
                elif len(examiner.rules.bans) == bans:
                    cutoff = self.instance.total(proposal.joins)
            elif examiner.in_doubt and (
                proposal.bound >= cutoff or (not self.steps and examiner.can_try_harder)
            ):
                examiner.reconsider()
                master = self.master(examiner.rules)
            self.report(
                Progress(
                    "solving",
                    self.iterations,
                    self.total / TICKS_PER_SECOND if self.steps else None,
                    self.bound / TICKS_PER_SECOND if self.bound < math.inf else None,
                    examiner.cut_count,
                    best,
                )
            )

    def plan(self) -> Plan:
        problem = self.instance.problem
        cuts = self.examiner.cuts(self.joins)
        if not self.steps:
            proven = self.bound == math.inf
            return Plan(
                "infeasible" if proven else "unknown",
                lower_bound=None if proven else self.bound / TICKS_PER_SECOND,
                cuts=cuts,
                reason="no order of the tasks obeys every constraint"
                if proven
                else "no plan found",
                engine=self.engine,
                iterations=self.iterations,
            )
        total = total_time(problem, self.steps)
        optimal = self.bound >= self.total
        return Plan(
            "optimal" if optimal else "feasible",
            total,
            total if optimal else self.bound / TICKS_PER_SECOND,
            timed(problem, self.steps),
            cuts,
            engine=self.engine,
            iterations=self.iterations,
        )
