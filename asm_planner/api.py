"""The Python API: it wires reading, recognition, the Benders loop and validation together."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING

from asm_planner.model.control import Budget, Engine, Progress, Report, Stop, never, unreported
from asm_planner.model.defaults import Defaults
from asm_planner.model.errors import Stopped
from asm_planner.model.plan import Plan, Situation, Violation
from asm_planner.model.problem import Draft, Problem

if TYPE_CHECKING:
    from asm_planner.model.subproblem import Subproblem

Path = str | PathLike[str]


def load(
    source: Path | Draft,
    *,
    unit: str = "mm",
    tolerance: float | None = None,
    strict: bool = False,
    units: Iterable[Iterable[str]] = (),
    omit: Iterable[str] = (),
    defaults: Defaults | None = None,
    stop: Stop = never,
    progress: Report = unreported,
) -> Problem:
    """Read a CAD input or a problem file, and derive what it leaves out.

    ``unit`` is that of meshes which carry none; ``tolerance`` is in metres. ``units`` are groups
    of parts that arrive joined, and ``omit`` parts to leave out. With ``strict``, parts that
    cannot be separated are not taken for a unit. Raises `Stopped` if ``stop`` ends it.
    """
    from asm_planner.formats.inputs import read_input
    from asm_planner.recognition.complete import complete

    progress(Progress("loading"))
    draft = source if isinstance(source, Draft) else read_input(source, unit, tuple(omit), stop)
    draft = replace(
        draft,
        tolerance=draft.tolerance if tolerance is None else tolerance,
        units=draft.units + tuple(frozenset(group) for group in units),
    )
    progress(Progress("recognising"))
    return complete(draft, defaults or Defaults(), strict, stop)


class Planner:
    """Plans one problem any number of times, keeping what geometry has learnt."""

    def __init__(
        self, problem: Problem, *, cell: Path | None = None, stable: bool = False, seed: int = 0
    ) -> None:
        self.problem = problem
        self._seed = seed
        self._subproblem: Subproblem | None = None
        if problem.has_geometry:
            from asm_planner.validation.free_flying import FreeFlying

            self._subproblem = FreeFlying(problem, stable=stable, seed=seed)

    def plan(
        self,
        *,
        engine: Engine = "auto",
        situation: Situation | None = None,
        budget: Budget | None = None,
        progress: Report = unreported,
    ) -> Plan:
        from asm_planner.planner import solve

        started = time.monotonic()
        problem = self.problem
        if situation is not None:
            from asm_planner.model.remainder import remainder

            problem = remainder(problem, situation)

        def described(plan: Plan) -> Plan:
            return replace(
                _described(plan, self.problem),
                situation=situation,
                solve_seconds=time.monotonic() - started,
            )

        def report(now: Progress) -> None:
            progress(replace(now, best=now.best and described(now.best)))

        return described(
            solve(problem, self._subproblem, engine, budget or Budget(), report, self._seed)
        )


def plan(
    source: Path | Problem,
    *,
    engine: Engine = "auto",
    time_limit: float | None = None,
    unit: str = "mm",
    tolerance: float | None = None,
    seed: int = 0,
    cell: Path | None = None,
    stable: bool = False,
    situation: Situation | None = None,
    stop: Stop = never,
    progress: Report = unreported,
) -> Plan:
    """The best plan found before proof, the time limit or ``stop``. See `load` for more options."""
    budget = Budget(time_limit, stop)
    if not isinstance(source, Problem):
        try:
            source = load(
                source, unit=unit, tolerance=tolerance, stop=budget.spent, progress=progress
            )
        except Stopped:
            return Plan("unknown", reason="stopped while reading the product; allow more time")
    planner = Planner(source, cell=cell, stable=stable, seed=seed)
    return planner.plan(engine=engine, situation=situation, budget=budget, progress=progress)


def check(
    source: Path | Problem,
    plan: Path | Plan,
    *,
    unit: str = "mm",
    tolerance: float | None = None,
    cell: Path | None = None,
) -> list[Violation]:
    """Verify a plan from any source, with no solver. An empty list means that it is valid."""
    from asm_planner.formats.plan_file import read_plan
    from asm_planner.validation.check import check_plan

    if not isinstance(plan, Plan):
        plan = read_plan(plan, meshes=False)
    if not isinstance(source, Problem):
        source = load(source, unit=unit, tolerance=tolerance)
    return check_plan(source, plan)


def _described(plan: Plan, problem: Problem) -> Plan:
    """The plan with all that a reader needs who lacks the problem."""
    return replace(
        plan,
        name=problem.name,
        tolerance=problem.tolerance,
        parts=problem.parts,
        tools=problem.tools,
        fixtures=problem.fixtures,
        liaisons=tuple((task.id, *task.parts) for task in problem.tasks),
        units=problem.units,
        warnings=problem.warnings + plan.warnings,
    )
