"""A problem's AND/OR graph, generated from the product downwards: all of it, or a part."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from asm_planner.model.control import Stop
from asm_planner.model.elements import Task
from asm_planner.model.errors import Stopped
from asm_planner.scheduling.robots.rules import Rules
from asm_planner.scheduling.robots.workshop import Join

MOST_SUBASSEMBLIES = 40_000
MOST_SPLITS = 1_000_000
"""Past either, the whole graph is given up."""


class Generated:
    """The splits found so far. `joins` applies the newest cuts to them."""

    def __init__(self, rules: Rules, stop: Stop) -> None:
        self._rules, self._stop = rules, stop
        self._splits: dict[int, dict[int, list[tuple[Task, int]]]] = {}
        """By subassembly, then by the lesser half: each task with its first half."""
        self._joins: dict[int, tuple[int, list[Join]]] = {}

    def __len__(self) -> int:
        return len(self._splits)

    def joins(self, whole: int) -> list[Join]:
        history, pair = self._rules.history, self._rules.pair
        seen, joins = self._joins.get(whole, (-1, []))
        if seen < 0 or any(
            not (ban.first | ban.second | pair[ban.cut.task]) & ~whole for ban in history[seen:]
        ):
            joins = [
                join
                for tasks in self._splits.get(whole, {}).values()
                for join in _undominated(
                    j
                    for task, first in tasks
                    for j in self._rules.joins(task, first, whole ^ first)
                )
            ]
        self._joins[whole] = (len(history), joins)
        return joins


class WholeGraph(Generated):
    """Every feasible split of every subassembly, breadth first, in instalments."""

    def __init__(self, rules: Rules, stop: Stop) -> None:
        super().__init__(rules, stop)
        self._waiting = deque([rules.workshop.whole])
        self._splits[rules.workshop.whole] = {}
        self._count = 0
        self.too_large = False

    @property
    def complete(self) -> bool:
        return not self._waiting and not self.too_large

    def grow(self, enough: Stop) -> None:
        while self._waiting and not self.too_large and not enough():
            self._expand(self._waiting[0])
            self._waiting.popleft()
        if self.too_large:
            self._splits.clear()

    def _expand(self, whole: int) -> None:
        splits: dict[int, list[tuple[Task, int]]] = {}
        for task in self._rules.tasks_within(whole):
            for first in self._rules.splits.firsts(task, whole):
                self._count += 1
                if self._count > MOST_SPLITS or len(self._splits) > MOST_SUBASSEMBLIES:
                    self.too_large = True
                    return
                if self._count % 64 == 0 and self._stop():
                    raise Stopped
                if not (self._rules.may_exist(first) and self._rules.may_exist(whole ^ first)):
                    continue
                # A join that only a doubt forbids must be there once the doubt is withdrawn.
                if not self._rules.in_doubt and not any(
                    self._rules.joins(task, first, whole ^ first)
                ):
                    continue
                splits.setdefault(min(first, whole ^ first), []).append((task, first))
                for half in (first, whole ^ first):
                    if half.bit_count() > 1 and half not in self._splits:
                        self._splits[half] = {}
                        self._waiting.append(half)
        self._splits[whole] = splits
        # Pieces that can each come last can mostly be left out in any combination.
        loose = sum(half.bit_count() == 1 for half in splits)
        self.too_large = 2 ** (loose - 3) > MOST_SUBASSEMBLIES


class Neighbourhood(Generated):
    """A known tree, and variations: one split is changed, and the rest imitates the tree."""

    def __init__(self, rules: Rules, stop: Stop, tree: Sequence[Join], rng: random.Random) -> None:
        super().__init__(rules, stop)
        self._rng = rng
        self._tree = list(reversed(tree))
        for join in tree:
            self._add(join.first | join.second, join.first)
        self._finish([rules.workshop.whole])

    def vary(self) -> None:
        rng = self._rng
        if self._stop():
            raise Stopped
        wholes = [join.first | join.second for join in self._tree]
        wholes = wholes if wholes and rng.random() < 0.5 else list(self._splits)
        if not wholes:
            return
        (whole,) = rng.choices(wholes, [(whole.bit_count() - 1) ** 2 for whole in wholes])
        tasks = self._rules.tasks_within(whole)
        rng.shuffle(tasks)
        lean = rng.choice((0.0, 0.0, 0.5, 1.0, 1.0))
        for task in tasks:
            first = self._a_first_half(task, whole, lambda piece: rng.random() < lean)
            if first and self._add(whole, first):
                self._finish([first, whole ^ first])
                return

    def _finish(self, waiting: list[int]) -> None:
        while waiting:
            whole = waiting.pop()
            if whole.bit_count() > 1 and whole not in self._splits:
                if not (first := self._imitated(whole)):
                    self._splits[whole] = {}
                    return
                self._add(whole, first)
                waiting += [first, whole ^ first]

    def _imitated(self, whole: int) -> int:
        if self._stop():
            raise Stopped
        tasks = {task.id: task for task in self._rules.tasks_within(whole)}
        for join in self._tree:
            if task := tasks.pop(join.task, None):
                # Pieces that came later stay with the larger side.
                small = min(join.first, join.second, key=int.bit_count)
                second = small if small == join.second else ~small
                if first := self._a_first_half(task, whole, lambda p, s=second: bool(p & s)):  # type: ignore[misc]
                    return first
        halves = (self._a_first_half(task, whole, lambda piece: False) for task in tasks.values())
        return next(filter(None, halves), 0)

    def _a_first_half(self, task: Task, whole: int, to_second: Callable[[int], bool]) -> int:
        for _, first in zip(
            range(8), self._rules.splits.firsts(task, whole, to_second), strict=False
        ):
            halves = (first, whole ^ first)
            if all(map(self._rules.may_exist, halves)) and any(self._rules.joins(task, *halves)):
                return first
        return 0

    def _add(self, whole: int, half: int) -> bool:
        """Add a split with every task that can close it. False if it is there already."""
        splits, rules = self._splits.setdefault(whole, {}), self._rules
        if (lesser := min(half, whole ^ half)) in splits:
            return False
        splits[lesser] = []
        for task in rules.tasks_within(whole):
            if rules.pair[task.id] & half and rules.pair[task.id] & ~half:
                first = half if rules.splits.ends[task.id][0] & half else whole ^ half
                if rules.splits.allows(task, first, whole ^ first):
                    splits[lesser].append((task, first))
        self._joins.pop(whole, None)
        return True


def _undominated(joins: Iterable[Join]) -> list[Join]:
    """Of one split's joins that differ only in task, those that offer a fixture the rest lack."""
    offered: dict[object, list[Join]] = {}
    for join in joins:
        alike = offered.setdefault((join.tool, join.durations, join.composite, join.awaits), [])
        if join.composite >= 0 or all(join.fixtures & ~other.fixtures for other in alike):
            alike.append(join)
    return [join for alike in offered.values() for join in alike]
