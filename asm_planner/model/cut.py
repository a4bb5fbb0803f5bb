"""The disjunctive constraint that geometry feeds back to the master."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, field
from typing import Literal

Side = Literal["first", "second"]


@dataclass(frozen=True)
class Cut:
    """Forbids a task when every condition that it names holds before the step.

    ``with_first`` must lie in the subassembly of the task's first part and ``with_second`` in
    that of its second. An ``exact`` cut holds only when the two sides have no other parts: more
    parts can steady an unstable step or offer a grasp, though they never undo a collision.
    A cut that is not ``proven`` records that a search gave up, and supports no bound.
    """

    task: str
    with_first: frozenset[str] = frozenset()
    with_second: frozenset[str] = frozenset()
    tool: str | None = None
    fixture: str | None = None
    moved: Side | None = None
    exact: bool = False
    proven: bool = True
    reason: str = field(default="", compare=False)
    colliding: tuple[str, ...] = field(default=(), compare=False)
    """The ids of the parts, tool or fixture that collide, for pictures."""

    def forbids(
        self, first: Set[str], second: Set[str], tool: str, fixture: str, moved: Side
    ) -> bool:
        """Whether this cut rules out doing its task on these two subassemblies."""
        if self.exact and (self.with_first != first or self.with_second != second):
            return False
        return (
            self.with_first <= first
            and self.with_second <= second
            and self.tool in (None, tool)
            and self.fixture in (None, fixture)
            and self.moved in (None, moved)
        )
