"""`asm-planner check`."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from asm_planner.cli import options
from asm_planner.cli.tend import add_batch_arguments

if TYPE_CHECKING:
    from asm_planner.model.plan import Plan
    from asm_planner.model.problem import Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan or schedule file, from any source")
    parser.add_argument(
        "--cell", metavar="FILE", help="the cell that it is for: a cell file, or demo"
    )
    add_batch_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from asm_planner import api, scheduling_api
    from asm_planner.formats.plan_file import read_plan
    from asm_planner.report.summary import counted, printable

    hints: list[str] = []
    valid = "valid"
    violations = scheduling_api.check_files(
        args.input, args.plan, args.cell, args.machines, args.speed, args.encoding
    )
    if violations is None:
        plan = read_plan(args.plan, meshes=False)
        problem = options.load_problem(args, claimed_tolerance=plan.tolerance)
        violations = api.check(problem, plan, cell=args.cell)
        hints = list(_hints(problem, plan, args))
        if problem.has_geometry:
            valid += f", at a tolerance of {problem.tolerance * 1000:.3g} mm"
    for violation in violations:
        print(printable(str(violation)))
    verdict = [f"NOT VALID, {counted(len(violations), 'violation')}", *hints]
    print(printable(f"{args.plan}: {'; '.join(verdict) if violations else valid}"))
    return 1 if violations else 0


def _hints(problem: Problem, plan: Plan, args: argparse.Namespace) -> Iterator[str]:
    """Signs that the plan was made with flags that `check` did not get."""
    differs = plan.tolerance and not math.isclose(plan.tolerance, problem.tolerance, rel_tol=1e-6)
    if differs and problem.has_geometry and args.tolerance is None:
        flag = f"--tolerance {plan.tolerance * 1000:.6g}mm"
        yield f"if it was planned with {flag} or another --unit, give that flag here too"
    if plan.parts and {part.id for part in plan.parts} < problem.part.keys():
        yield "if it was planned with --omit, give that flag here too"
    if set(plan.units) - set(problem.units):
        yield "if it was planned with --joined, give that flag here too"
