"""Problem files for the node: a quick one, one that never loads, and one that is never proven."""

import json
import os
import random


def chain(path, duration=4.0, **more):
    """Three parts in a row. The optimum is 2 * duration + 7."""
    problem = {
        "format": "asm-planner/problem/1",
        "name": path.stem,
        "parts": [{"id": part} for part in "abc"],
        "tools": [{"id": "hand", "changeover": 2}, {"id": "tongs", "changeover": 3}],
        "fixtures": [{"id": "vise", "grasps": "b", "changeover": 5}],
        "tasks": [{"id": pair, "parts": list(pair), "duration": duration} for pair in ("ab", "bc")],
    }
    path.write_text(json.dumps(problem | more))
    return path


def stuck(path):
    """A pipe that nobody writes to: reading it blocks, as a long native call would."""
    os.mkfifo(path)
    return path


def hard(path, size=150):
    """Easy to plan and far too large to prove."""
    rng = random.Random(0)
    ids = [f"p{i}" for i in range(size)]
    pairs = [(ids[rng.randrange(i)], ids[i]) for i in range(1, size)]
    pairs += [rng.sample(ids, 2) for _ in range(size // 3)]
    tools = [{"id": f"z{i}", "changeover": rng.randint(3, 9)} for i in range(12)]
    fixtures = [{"id": f"f{p}", "grasps": p, "changeover": rng.randint(3, 9)} for p in ids]
    tasks = [
        {
            "id": f"t{i}",
            "parts": list(pair),
            "duration": rng.randint(1, 9),
            "tools": [tool["id"] for tool in rng.sample(tools, 2)],
            "fixtures": [f"f{part}" for part in {*pair, *rng.sample(ids, 8)}],
        }
        for i, pair in enumerate(pairs)
    ]
    for task in tasks:
        task["fixtures"].sort()
    parts = [{"id": part} for part in ids]
    return chain(path, parts=parts, tools=tools, fixtures=fixtures, tasks=tasks)
