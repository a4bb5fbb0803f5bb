"""Seeded cells and graphs, and a brute force that schedules forwards and shares no code."""

import itertools
import math
import random
from dataclasses import replace

from support.master_problems import allowed, random_problem, some

from asm_planner.model.cell import Cell, Robot, TaskTime, ToolChange, Transport
from asm_planner.model.elements import Tool
from asm_planner.model.graph import AndOrGraph, GraphTask

PAIR = Cell((Robot("left"), Robot("right")), 3.0)


def fresh_problem(seed, most_parts=6):
    return replace(random_problem(seed, most_parts), mounted_tool=None, mounted_fixture=None)


def random_cell(seed, product):
    """Alike robots in a third of the cells. Tables need not obey the triangle inequality."""
    rng = random.Random(seed)
    ids = ["a", "b", "c"][: rng.choice([1, 2, 2, 2, 2, 3])]
    if rng.random() < 0.33:
        return Cell(tuple(map(Robot, ids)), rng.choice([0, 0.5, 3]))
    tools, fixtures = list(product.tool), list(getattr(product, "fixture", ()))
    routes = list(itertools.permutations(ids, 2))
    parts = list(getattr(product, "part", product.parts))
    changes = [(old, new) for old in [None, *tools] for new in tools if old != new]
    robots = [
        Robot(
            name,
            tuple(some(rng, tools)) if rng.random() < 0.25 else None,
            tuple(some(rng, fixtures)) if fixtures and rng.random() < 0.25 else None,
            tuple(
                ToolChange(new, rng.choice([0, 1, 9]), old) for old, new in some(rng, changes, 0)
            ),
            (TaskTime(rng.choice(product.tasks).id, 0.7, rng.choice([None, *tools])),),
            rng.choice([1, 1, 0.5, 1 / 3]),
        )
        for name in ids
    ]
    table = [Transport(a, b, rng.choice([0, 1, 6])) for a, b in routes if rng.random() < 0.5]
    table += [Transport(a, b, 0.2, frozenset(rng.sample(parts, 2))) for a, b in routes]
    return Cell(tuple(robots), rng.choice([0, 2]), tuple(table))


def random_graph(seed, robots, size=6):
    rng = random.Random(seed)
    parts, tasks = [f"p{i}" for i in range(size)], []
    tools = [Tool(f"z{i}", rng.choice([0, 2, 5])) for i in range(rng.randint(1, 3))]
    waiting, seen = [frozenset(parts)], set()
    while waiting:
        if len(whole := waiting.pop()) > 1 and whole not in seen:
            seen.add(whole)
            for _ in range(rng.randint(1, 2)):
                base = frozenset(some(rng, sorted(whole), 1, len(whole) - 1))
                robot, tool = rng.choice([None, *robots]), rng.choice(tools).id
                tasks.append(
                    GraphTask(f"t{len(tasks)}", base, whole - base, tool, rng.randint(0, 9), robot)
                )
                waiting += [base, whole - base]
    return AndOrGraph(f"graph-{seed}", tuple(parts), tuple(tools), tuple(tasks))


def least_makespan(product, cell, extra_cuts=()):
    """Try every next step on every robot, each as early as it can be. Infinite if none works."""
    is_graph = isinstance(product, AndOrGraph)
    pieces = [frozenset([p]) for p in product.parts] if is_graph else product.pieces
    mates = {} if is_graph else {t: frozenset(group) for group in product.composites for t in group}
    best, seen, known = math.inf, set(), {}

    def steps(groups):
        if is_graph:
            present = [t for t in product.tasks if t.base in groups and t.moved in groups]
            return [(t, t.tool, None, (t.base, t.moved)) for t in present]
        cuts = [*product.cuts, *extra_cuts]
        every = itertools.product(product.tasks, product.tool, product.fixture)
        return [
            (*step, sides) for step in every if (sides := allowed(product, cuts, groups, *step))
        ]

    def go(groups, made, robots):
        nonlocal best
        end_so_far = max(robot[0] for robot in robots)
        if end_so_far >= best or (made, robots) in seen:
            return
        seen.add((made, robots))
        if len(groups) == 1 and not any(robot[3] for robot in robots):
            best = end_so_far
        if groups not in known:
            known[groups] = steps(groups)
        for (task, tool, fixture, sides), r in itertools.product(known[groups], range(len(robots))):
            robot, (free, old_tool, old_fixture, pending) = cell.robots[r], robots[r]
            if not robot.has_tool(tool) or (fixture and not robot.has_fixture(fixture)):
                continue
            if is_graph and task.robot not in (None, robot.id):
                continue
            if pending and (task.id not in pending or (tool, fixture) != (old_tool, old_fixture)):
                continue
            start = free + robot.tool_change(old_tool, tool, product.tool[tool].changeover)
            start += product.fixture[fixture].changeover if fixture != old_fixture else 0
            for parts, maker, end in made:
                if parts in sides:
                    start = max(start, end + cell.transport_time(maker, robot.id, parts))
            for group in getattr(task, "requires", ()):
                if not any(group <= piece for piece in pieces):
                    start = max(start, min(end for parts, _, end in made if group <= parts))
            end, whole = start + robot.duration(task.id, tool, task.duration), sides[0] | sides[1]
            left = (pending or mates.get(task.id, frozenset())) - {task.id}
            after = (*robots[:r], (end, tool, fixture, left), *robots[r + 1 :])
            go(groups - set(sides) | {whole}, made | {(whole, robot.id, end)}, after)

    go(frozenset(pieces), frozenset(), ((0.0, None, None, frozenset()),) * len(cell.robots))
    return best
