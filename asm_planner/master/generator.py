"""Random master problems, after the supplement to Horváth et al., "Assembly Planning by
Disjunctive Programming and Geometrical Reasoning".

Small groups of parts are *fitted* together by hand, and *joined* by one more part with a driver,
until one tree holds them all. Assembling that tree from its leaves is always a plan.
"""

from __future__ import annotations

import itertools
import random
from dataclasses import dataclass, field, replace

from asm_planner.model.cut import Cut
from asm_planner.model.elements import Fixture, Part, Task, Tool
from asm_planner.model.errors import InputError
from asm_planner.model.problem import Problem

FAMILIES = {
    1: "no constraints",
    2: "conjunctive constraints (`requires`)",
    3: "disjunctive constraints (`cuts`)",
    4: "both",
    5: "both, and many cycles",
}
FEWEST_PARTS, MOST_PARTS = 4, 1000
_FITTING_SECONDS, _JOINING_SECONDS = (1.0, 12.0), (3.0, 8.0)
_DRIVER_SECONDS, _FIXTURE_SECONDS = (1.0, 3.0), (6.0, 9.0)
_MOST_CHOSEN_FIXTURES = 5


@dataclass
class _Node:
    parts: list[str]
    fixtures: list[int] = field(default_factory=list)
    """Those that grasp one of the parts; the first holds them all."""
    joining: int | None = None
    """The task that drives the node's last part in."""


def generate(family: int, parts: int, seed: int = 0) -> Problem:
    if family not in FAMILIES:
        raise InputError(f"must be from 1 to {len(FAMILIES)}, not {family}", field="family")
    if not FEWEST_PARTS <= parts <= MOST_PARTS:
        raise InputError(f"must be from {FEWEST_PARTS} to {MOST_PARTS}, not {parts}", field="parts")
    name = f"family{family}-{parts}-{seed}"
    rng = random.Random(name)
    while len((tree := _Tree(family, parts, rng)).parts) != parts:  # Joining adds parts by chance.
        pass
    return tree.problem(name)


class _Tree:
    def __init__(self, family: int, parts: int, rng: random.Random) -> None:
        self._family, self._rng = family, rng
        self.parts: list[str] = []
        self._tasks: list[Task] = []
        self._fixtures: list[Fixture] = []
        self._spare_pairs: list[tuple[str, str]] = []
        self._requirements: list[tuple[int, frozenset[str]]] = []
        self._cuts: list[Cut] = []
        roots: list[_Node] = []
        joinings_a_group = rng.uniform(0.5, 1.2)
        while len(self.parts) + joinings_a_group * len(roots) < parts:
            roots.append(self._group(rng.randint(3, 5) if family == 5 else rng.randint(1, 4)))
        while len(roots) > 1 or roots[0].joining is None:
            node = roots.pop(rng.randrange(len(roots)))
            if not roots or (node.joining is None and rng.random() < 0.5):
                roots.append(self._join(node))
            else:
                roots.append(self._fit(node, roots.pop(rng.randrange(len(roots)))))

    def _seconds(self, limits: tuple[float, float]) -> float:
        return round(self._rng.uniform(*limits), 1)

    def _part(self) -> str:
        self.parts.append(f"p{len(self.parts)}")
        return self.parts[-1]

    def _task(self, pair: tuple[str, str], tool: str = "hand") -> int:
        seconds = self._seconds(_FITTING_SECONDS if tool == "hand" else _JOINING_SECONDS)
        self._tasks.append(Task(f"t{len(self._tasks)}", pair, seconds, (tool,)))
        return len(self._tasks) - 1

    def _fixture(self, parts: list[str]) -> int:
        name, grasps = f"f{len(self._fixtures)}", self._rng.choice(parts)
        self._fixtures.append(Fixture(name, grasps, self._seconds(_FIXTURE_SECONDS)))
        return len(self._fixtures) - 1

    def _held(self, node: _Node) -> _Node:
        for first in node.fixtures[:1]:
            self._fixtures[first] = replace(self._fixtures[first], holds=frozenset(node.parts))
        return node

    def _group(self, size: int) -> _Node:
        base, *others = parts = [self._part() for _ in range(size)]
        for other in others:
            self._task((base, other))
        self._spare_pairs += itertools.combinations(others, 2)
        wanted = len(self._fixtures) < _MOST_CHOSEN_FIXTURES and self._rng.random() < 0.5
        return self._held(_Node(parts, [self._fixture(parts)] if wanted else []))

    def _join(self, node: _Node) -> _Node:
        screw = self._part()
        task = self._task((self._rng.choice(node.parts), screw), "driver")
        self._requirements.append((task, frozenset(node.parts)))
        fixtures = node.fixtures or [self._fixture(node.parts)]
        return self._held(_Node([*node.parts, screw], fixtures, task))

    def _fit(self, one: _Node, other: _Node) -> _Node:
        task = self._task((self._rng.choice(one.parts), self._rng.choice(other.parts)))
        for node, sibling in ((one, other), (other, one)):
            if node.joining is not None:
                self._requirements.append((task, frozenset(node.parts)))
                if len(node.fixtures) > 1:
                    fixture = self._fixtures[self._rng.choice(node.fixtures)].id
                    screwing, blocking = self._tasks[node.joining].id, frozenset(sibling.parts)
                    self._cuts.append(Cut(screwing, blocking, tool="driver", fixture=fixture))
        return self._held(_Node(one.parts + other.parts, one.fixtures + other.fixtures))

    def problem(self, name: str) -> Problem:
        rng, size, tasks = self._rng, len(self.parts), self._tasks
        extra = int(0.3 * size) if self._family == 5 else int(rng.random() < 0.25)
        for pair in rng.sample(self._spare_pairs, min(extra, len(self._spare_pairs))):
            self._task(pair)
        if self._family in (2, 4, 5):
            real = [(task, parts) for task, parts in self._requirements if len(parts) > 1]
            for task, parts in rng.sample(real, min(size // 5, len(real))):
                tasks[task] = replace(tasks[task], requires=(*tasks[task].requires, parts))
        return Problem(
            name,
            tuple(Part(part, mass=0.0) for part in self.parts),
            (Tool("hand", 1.0), Tool("driver", self._seconds(_DRIVER_SECONDS))),
            tuple(self._fixtures),
            tuple(tasks),
            cuts=tuple(self._cuts) if self._family >= 3 else (),
        )
