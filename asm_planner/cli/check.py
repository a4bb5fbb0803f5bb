"""`asm-planner check`."""

from __future__ import annotations

import argparse

from asm_planner.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan or schedule file, from any source")
    parser.add_argument(
        "--cell", metavar="FILE", help="the cell that it is for: a cell file, or demo"
    )


def run(args: argparse.Namespace) -> int:
    from asm_planner import api
    from asm_planner.formats.plan_file import read_plan
    from asm_planner.report.summary import printable

    plan = read_plan(args.plan, meshes=False)
    violations = api.check(options.load_problem(args), plan, cell=args.cell)
    for violation in violations:
        print(printable(str(violation)))
    count = len(violations)
    verdict = f"NOT VALID, {count} violation{'s' * (count > 1)}" if count else "valid"
    print(f"{args.plan}: {verdict}")
    return 1 if violations else 0
