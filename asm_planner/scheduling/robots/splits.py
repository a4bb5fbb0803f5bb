"""The ways to cut a subassembly in two, so that one task joins the halves."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from asm_planner.model.control import Stop
from asm_planner.model.elements import Task
from asm_planner.model.errors import Stopped
from asm_planner.model.problem import Problem
from asm_planner.model.subproblem import Subproblem
from asm_planner.scheduling.robots.workshop import Workshop, bits, lowest

_REMEMBERED = 400_000


class Splits:
    """Both halves are connected, and closed under what each piece takes along with it.

    A piece takes along those that would block it, those that the task requires it to be joined
    to, and those that a plain cut names. Other rules are for the caller to apply.
    """

    def __init__(
        self, problem: Problem, workshop: Workshop, subproblem: Subproblem | None, stop: Stop
    ) -> None:
        self._problem, self._workshop = problem, workshop
        self._subproblem, self._stop = subproblem, stop
        self.ends = {t.id: tuple(workshop.mask([p]) for p in t.parts) for t in problem.tasks}
        self._neighbours = [0] * len(workshop.pieces)
        for first, second in self.ends.values():
            self._neighbours[lowest(first)] |= second
            self._neighbours[lowest(second)] |= first
        self._along: dict[str, tuple[list[int], list[int]]] = {}
        self._unasked = {task.id: workshop.whole if subproblem else 0 for task in problem.tasks}
        """Geometry is dear, so a piece's blockers are asked for once it is on the second side."""
        self._reached: dict[tuple[int, int], int] = {}

    def firsts(
        self, task: Task, whole: int, to_second: Callable[[int], bool] = lambda piece: False
    ) -> Iterator[int]:
        """Each first half. ``to_second`` says which side to try first for a piece's bit."""
        with_first, with_second = self._takes_along(task)
        first, second = self.ends[task.id]
        waiting = [(0, first, 0, second)]
        while waiting:
            first, new_first, second, new_second = waiting.pop()
            while new_first or new_second:
                second = _closed(second, new_second, with_second, whole, first | new_first)
                first = second and _closed(first, new_first, with_first, whole, second)
                if not first:
                    break
                new_second = whole & ~second & ~self._reach(self.ends[task.id][0], whole & ~second)
                new_first = whole & ~first & ~self._reach(self.ends[task.id][1], whole & ~first)
                while not (new_first or new_second) and second & self._unasked[task.id]:
                    new_second = self._ask(task, second) & whole & ~second
            if not first:
                if self._stop():
                    raise Stopped
            elif free := whole & ~first & ~second:
                piece = free & -free
                branches = [(first, 0, second, piece), (first, piece, second, 0)]
                waiting += branches[::-1] if to_second(piece) else branches
            else:
                yield first

    def allows(self, task: Task, first: int, second: int) -> bool:
        """Whether two connected halves are closed for this task."""
        with_first = self._takes_along(task)[0]
        if any(with_first[piece] & second for piece in bits(first)):
            return False
        while second & self._unasked[task.id]:
            if self._ask(task, second) & first:
                return False
        return True

    def _ask(self, task: Task, second: int) -> int:
        """Learn what blocks one more piece of a second half, and return it."""
        if self._stop():
            raise Stopped
        assert self._subproblem is not None
        unasked, workshop = second & self._unasked[task.id], self._workshop
        piece = lowest(unasked & self.ends[task.id][1] or unasked)
        parts = workshop.pieces[piece]
        blockers = workshop.mask(b for p in parts for b in self._subproblem.blockers(task.id, p))
        with_first, with_second = self._along[task.id]
        with_second[piece] |= blockers
        for blocker in bits(blockers):
            with_first[blocker] |= 1 << piece
        self._unasked[task.id] ^= 1 << piece
        return blockers

    def _reach(self, start: int, within: int) -> int:
        if (reached := self._reached.get((start, within))) is None:
            if len(self._reached) > _REMEMBERED:
                self._reached.clear()
            reached = self._reached[start, within] = _closed(0, start, self._neighbours, within, 0)
        return reached

    def _takes_along(self, task: Task) -> tuple[list[int], list[int]]:
        if task.id not in self._along:
            with_second = self._forced_to_second(task)
            with_first = [0] * len(with_second)
            for piece, others in enumerate(with_second):
                for other in bits(others):
                    with_first[other] |= 1 << piece
            self._along[task.id] = (with_first, with_second)
        return self._along[task.id]

    def _forced_to_second(self, task: Task) -> list[int]:
        workshop, (first, second) = self._workshop, self.ends[task.id]
        forced = [0] * len(workshop.pieces)
        for group in map(workshop.mask, task.requires):
            for piece in bits(group):
                forced[piece] |= group
        for cut in self._problem.cuts:
            if cut.task != task.id or cut.exact or not cut.proven:
                continue
            stays = workshop.mask(cut.with_first) & ~first or first
            goes = workshop.mask(cut.with_second) & ~second or second
            plain = not (cut.tool or cut.fixture or cut.moved)
            if plain and stays.bit_count() == goes.bit_count() == 1:
                forced[lowest(goes)] |= stays
        return forced


def _closed(known: int, new: int, along: Sequence[int], within: int, forbidden: int) -> int:
    """``known`` and ``new`` with all that they take along, or 0 if that meets ``forbidden``."""
    while new:
        if new & forbidden:
            return 0
        known |= new
        taken = 0
        while new:
            piece = new & -new
            taken |= along[piece.bit_length() - 1]
            new ^= piece
        new = taken & within & ~known
    return known
