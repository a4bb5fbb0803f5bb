"""`asm-planner import`."""

from __future__ import annotations

import argparse
from pathlib import Path

from asm_planner.cli import options
from asm_planner.cli.progress import ProgressPrinter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="the folder for problem.yaml and its meshes"
    )
    options.add_quiet(parser)


def run(args: argparse.Namespace) -> int:
    from asm_planner.formats.atomic import require_writable
    from asm_planner.formats.problem_file import write_problem
    from asm_planner.report.understood import understood

    if args.output is not None:
        require_writable(args.output, folder=True)
        options.require_output(str(Path(args.output, "problem.yaml")), args.input)
    with ProgressPrinter(args.quiet) as progress:
        problem = options.load_problem(args, progress=progress)
    written = None if args.output is None else write_problem(problem, args.output)
    print(understood(problem))
    if written is not None:
        print(f"\nWrote {written}. Edit it, and give it to `asm-planner plan`.")
    return 0
