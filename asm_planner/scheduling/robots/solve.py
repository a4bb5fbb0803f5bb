"""Scheduling a problem: an engine proposes within a generated graph, and geometry cuts."""

from __future__ import annotations

import contextlib
import math
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from asm_planner.model.cell import Cell
from asm_planner.model.control import Budget, Progress, Report, Stop, unreported
from asm_planner.model.cut import Cut
from asm_planner.model.errors import Stopped
from asm_planner.model.plan import Plan, Step
from asm_planner.model.problem import Problem
from asm_planner.model.problem_rules import name_some
from asm_planner.model.subproblem import MAX_EFFORT, Subproblem
from asm_planner.scheduling.robots.engines import EVERY_EFFORT, engine_named
from asm_planner.scheduling.robots.generation import Generated, Neighbourhood, WholeGraph
from asm_planner.scheduling.robots.graph import Graph
from asm_planner.scheduling.robots.one_robot import as_one_robot, is_a_plan
from asm_planner.scheduling.robots.record import Record
from asm_planner.scheduling.robots.relaxation import relaxed_bound
from asm_planner.scheduling.robots.rules import Rules
from asm_planner.scheduling.robots.workshop import Assignment, Join

OneRobotPlanner = Callable[[Problem, Budget, Report], Plan]

_SMALL_GRAPH = 2500
"""Subassemblies. A graph up to this size is searched whole at once."""
_PLANNING_SHARE = 0.15
"""Of the time left, for improving the one-robot plan from which a larger graph is explored."""
_MOST_VARIATIONS = 1500


def schedule_problem(
    problem: Problem,
    cell: Cell,
    subproblem: Subproblem | None,
    planner: OneRobotPlanner,
    engine: str = "auto",
    budget: Budget | None = None,
    report: Report = unreported,
    seed: int = 0,
) -> Plan:
    """The best valid schedule found before proof or the end of the budget."""
    if len(problem.pieces) == 1:
        return Plan("optimal", lower_bound=0.0, makespan=0.0, engine=engine_named(engine)[0])
    run = _Run(problem, cell, subproblem, planner, engine, budget or Budget(), report, seed)
    with contextlib.suppress(Stopped):
        if engine == "auto" and is_a_plan(cell):
            run.plan_alone(share=1.0)
        else:
            run.schedule()
    return run.result()


def _after(seconds: float) -> Stop:
    until = time.monotonic() + seconds
    return lambda: time.monotonic() > until


class _Run:
    def __init__(
        self,
        problem: Problem,
        cell: Cell,
        subproblem: Subproblem | None,
        planner: OneRobotPlanner,
        engine: str,
        budget: Budget,
        report: Report,
        seed: int,
    ) -> None:
        name, self._propose = engine_named(engine)
        self._problem, self._cell = problem, cell
        self._subproblem, self._planner = subproblem, planner
        self._record = record = Record(name, budget, report)
        self._rules = rules = Rules(problem, cell, subproblem, record.out_of_time)
        self._shop = rules.workshop
        record.measure(self._shop, (d for ways in rules.ways.values() for w in ways for d in w[2]))
        self._rng = random.Random(seed)
        self._alone: Plan | None = None
        self._first_tree: list[Join] = []
        self._path_effort, self._variations = 0, 16
        self._coverage = ""

    def schedule(self) -> None:
        record, whole = self._record, WholeGraph(self._rules, self._record.out_of_time)
        record.prove(relaxed_bound(self._rules, record.out_of_time))
        # Geometry is slow enough that a first valid schedule should not wait for the graph.
        if self._subproblem is None and not record.proven:
            late = _after(_PLANNING_SHARE * record.budget.seconds_left(have_plan=True))
            whole.grow(lambda: len(whole) > _SMALL_GRAPH or late())
        if not whole.complete and not record.proven:
            self.plan_alone(_PLANNING_SHARE)
        while not record.proven and not whole.complete:
            began, before = time.monotonic(), record.makespan
            self._explore()
            # The whole graph is what proves; it gets most of the time once exploring stops paying.
            share = 3.0 if record.makespan == before else 0.5
            whole.grow(_after(0.1 + share * (time.monotonic() - began)))
        if not record.proven:
            self._exhaust(whole)
        if not record.steps and self._alone is None:
            self.plan_alone(_PLANNING_SHARE)  # For its plan, or its reason.

    def plan_alone(self, share: float) -> None:
        """Take the one-robot plan, which may be improved for this share of the time left."""
        record, exact = self._record, is_a_plan(self._cell)
        late = _after(share * record.budget.seconds_left(have_plan=True))

        def take(now: Progress) -> None:
            if now.best is not None and now.best.found:
                self._adopt(now.best.steps)
            if exact and now.lower_bound is not None:
                record.prove(now.lower_bound)

        def enough() -> bool:
            return record.budget.cancelled() or (bool(self._first_tree) and late())

        alone = as_one_robot(self._problem, self._cell)
        self._alone = plan = self._planner(alone, replace(record.budget, cancelled=enough), take)
        self._rules.learn(cut for cut in plan.cuts if cut.proven or share == 1.0)
        take(Progress("solving", lower_bound=plan.lower_bound, best=plan))
        if exact and plan.status == "optimal":
            record.prove(record.makespan)
        # Only a composite can be possible for two robots and not for one.
        if plan.status == "infeasible" and (exact or not self._problem.composites):
            record.prove(math.inf)

    def result(self) -> Plan:
        plan = replace(self._record.plan(), cuts=self._learnt())
        if plan.status == "feasible" and self._coverage:
            return replace(plan, warnings=(self._coverage,))
        if plan.found:
            return plan
        if self._alone is not None and self._alone.reason:
            reason = self._alone.reason + self._lacking()
            return replace(plan, reason=reason, locked=self._alone.locked)
        if plan.status == "infeasible":
            return replace(plan, reason="no robot has both the tool and the fixture for a step")
        return replace(plan, reason="no schedule was found in the time given; allow more time")

    def _learnt(self) -> tuple[Cut, ...]:
        given = set(self._problem.cuts)
        return tuple(cut for cut in self._rules.cuts if cut not in given)

    def _lacking(self) -> str:
        lacking = [
            t for t in self._problem.tool if not any(r.has_tool(t) for r in self._cell.robots)
        ]
        return f" No robot of the cell has {name_some(lacking)}." if lacking else ""

    def _explore(self) -> None:
        """Search a part of the graph around the best tree; the longer it stands, the wider."""
        record = self._record
        tree = [each.join for each in record.assignments] or self._first_tree
        part = Neighbourhood(self._rules, record.out_of_time, tree, self._rng)
        for _ in range(self._variations):
            part.vary()
        before = record.makespan
        size, bound = self._search(part, range(2 if self._variations < 100 else 3), False)
        if record.makespan == before:
            self._variations = min(self._variations * 3 // 2, _MOST_VARIATIONS)
        if record.steps and size:
            self._coverage = (
                "The AND/OR graph was too large to generate whole. The lower bound holds for "
                f"every schedule; within the last part searched ({size:,} subassemblies), none "
                f"is shorter than {min(record.grain.rounded_up(bound), record.makespan):g} s."
            )

    def _exhaust(self, whole: WholeGraph) -> None:
        """Search the whole graph; while cuts without proof stand in the way, try harder."""
        record, self._coverage = self._record, ""
        while True:
            self._search(whole, EVERY_EFFORT, True)
            if record.proven or not self._rules.in_doubt:
                return
            doubts = [cut for cut in self._rules.cuts if not cut.proven]
            self._rules.forget_doubts()
            if self._path_effort == MAX_EFFORT:
                break
            self._path_effort += 1
        try:
            graph = Graph(self._shop, whole.joins, record.out_of_time)
            for proposal in self._propose(graph, record, EVERY_EFFORT):
                record.prove(proposal.bound)
        finally:
            self._rules.learn(doubts)

    def _search(self, generated: Generated, efforts: range, whole: bool) -> tuple[int, float]:
        """The Benders loop on one graph. Returns its size, and the bound within it."""
        record, bound = self._record, 0.0
        while not record.proven:
            counts = whole and not self._rules.in_doubt
            graph = Graph(self._shop, generated.joins, record.out_of_time)
            if not graph:
                record.prove(math.inf if counts else 0.0)
                return 0, math.inf
            for found, least, effort in self._propose(graph, record, efforts):
                record.iterations += 1
                bound = max(bound, least)
                record.prove(least if counts else 0.0)
                if found and not self._examine(found):
                    efforts = range(effort, efforts.stop)
                    break
                if record.proven:
                    break
            else:
                return len(graph), bound
        return len(generated), bound

    def _examine(self, assignments: Sequence[Assignment]) -> bool:
        """Keep a schedule whose every join is free, or learn the cuts of those that are not."""
        steps, stop = [self._shop.step(each) for each in assignments], self._record.out_of_time
        if self._subproblem is not None:
            examined = []
            for step in steps:
                if stop():
                    raise Stopped
                verdict = self._subproblem.examine(step, self._path_effort, stop)
                self._rules.learn(verdict.cuts)
                examined += [] if verdict.step is None else [verdict.step]
            if len(examined) < len(steps):
                return False
            steps = examined
        self._record.keep(assignments, self._shop.timed(assignments, steps))
        return True

    def _adopt(self, steps: Sequence[Step]) -> None:
        """Give each step of a plan to the first robot that can do it."""
        assignments, self._first_tree = [], []
        for step in steps:
            join, fixture = self._rules.join_of(step), self._rules.fixture_number[step.fixture]
            self._first_tree.append(join)
            able = zip(join.durations, self._shop.fixtures_of, strict=True)
            robots = [
                r for r, (time, own) in enumerate(able) if time < math.inf and own >> fixture & 1
            ]
            assignments += [Assignment(join, robot, fixture) for robot in robots[:1]]
        if len(assignments) == len(steps):
            self._record.keep(assignments, self._shop.timed(assignments, steps))
