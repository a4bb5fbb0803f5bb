"""Running asm-planner as a user does, and small products to run it on."""

import contextlib
import io
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import jsonschema
import trimesh

from asm_planner.cli.main import main

PROJECT = Path(__file__).parents[2]
BALL_VALVE = PROJECT / "examples" / "ball_valve" / "problem.yaml"
COMMAND = [sys.executable, "-m", "asm_planner"]


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


def run(*arguments):
    """In this process, which is quick."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as leaving:
            status = leaving.code
    return Outcome(status, out.getvalue(), err.getvalue())


def run_process(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=300, cwd=PROJECT, **options
    )
    return Outcome(done.returncode, done.stdout, done.stderr)


def planned(source, output, *flags):
    """The plan file of a run that must succeed."""
    outcome = run("plan", source, "-o", output, *flags)
    assert outcome.status == 0, outcome
    return json.loads(Path(output).read_bytes())


def assert_refused(outcome, *words):
    lines = [line for line in outcome.err.splitlines() if not line.startswith("[")]
    assert (outcome.status, outcome.out, len(lines)) == (2, "", 1), outcome
    assert "a fault in asm-planner" not in lines[0]
    for word in words:
        assert str(word) in lines[0]


def validate(tree, name):
    """Against the JSON Schema as it is shipped."""
    schema = PROJECT / "asm_planner" / "schemas" / f"{name}.schema.json"
    jsonschema.validate(tree, json.loads(schema.read_bytes()))


def write_boxes(folder, **parts):
    """A folder of meshes. Each part is a box's two corners, then those of boxes cut out of it."""
    folder.mkdir(exist_ok=True)
    for name, corners in parts.items():
        solid, *holes = (trimesh.creation.box(bounds=[c[:3], c[3:]]) for c in corners)
        for hole in holes:
            solid = solid.difference(hole, engine="manifold")
        solid.export(folder / f"{name}.stl")
    return folder
