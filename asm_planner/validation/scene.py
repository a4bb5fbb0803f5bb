"""The product's solids, and which of them stand in each other's way in a task."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal

import numpy as np

from asm_planner.geometry.motion import Motion, hits, surely_hits
from asm_planner.geometry.solid import Solid, solid_of
from asm_planner.geometry.sweep import box_along, in_the_way
from asm_planner.geometry.vectors import Array, fingerprint
from asm_planner.model.elements import Part, Task
from asm_planner.validation.strokes import allowance, has_exemptions, is_ignored, prescribed_motion

Outcome = Literal["free", "blocked", "thread", "snap", "user"]


class Scene:
    """Parts without a mesh have no solid, and collide with nothing."""

    def __init__(self, parts: Iterable[Part], tolerance: float) -> None:
        self.tolerance = tolerance
        self.solids: dict[str, Solid] = {
            part.id: solid_of(part.mesh, tolerance) for part in parts if part.mesh is not None
        }
        self._ids = list(self.solids)
        self._boxes: dict[bytes, Array] = {}
        self._blockers: dict[Hashable, frozenset[str]] = {}

    def motion(self, task: Task) -> Motion:
        return prescribed_motion(task.feature, self.solids.get(task.parts[1]))

    def outcome(self, task: Task, mover: str, obstacle: str, motion: Motion) -> Outcome:
        """The exact answer for one pair: free, blocked, or the exemption that frees it."""
        if mover not in self.solids or obstacle not in self.solids:
            return "free"
        if is_ignored(task, mover, obstacle):
            return "user"
        pair = self.solids[mover], self.solids[obstacle]
        if not hits(*pair, motion):
            return "free"
        allowed = allowance(task, mover, obstacle)
        return allowed if allowed and not hits(*pair, motion, allowed) else "blocked"

    def near_the_way(self, part: str, motion: Motion) -> list[str]:
        """The other parts that the motion could meet, going by boxes."""
        if part not in self.solids or not motion.legs:
            return []
        screw = motion.legs[0].screw
        if len(motion.legs) > 1 or screw.angle:
            return [other for other in self._ids if other != part]
        key = fingerprint(screw.axis)
        if key not in self._boxes:
            self._boxes[key] = np.array([box_along(s, screw.axis) for s in self.solids.values()])
        box = box_along(self.solids[part], screw.axis)
        near = np.flatnonzero(in_the_way(box, self._boxes[key], screw.slide))
        return [self._ids[index] for index in near if self._ids[index] != part]

    def blockers(self, task: Task, part: str) -> frozenset[str]:
        """Parts proven to block ``part`` when it is on the task's second side. Not all of them."""
        motion = self.motion(task)
        rigid = self._rigid_blockers(part, motion)
        if not has_exemptions(task):
            return rigid
        return frozenset(
            other
            for other in rigid
            if not (is_ignored(task, part, other) or allowance(task, part, other))
            or self.outcome(task, part, other, motion) == "blocked"
        )

    def _rigid_blockers(self, part: str, motion: Motion) -> frozenset[str]:
        key = (part, motion.key)
        if key not in self._blockers:
            self._blockers[key] = frozenset(
                other
                for other in self.near_the_way(part, motion)
                if surely_hits(self.solids[part], self.solids[other], motion)
            )
        return self._blockers[key]
