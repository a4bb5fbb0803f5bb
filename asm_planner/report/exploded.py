"""The exploded view: each moved side is drawn back the way it came, until it stands clear."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from asm_planner.model.mesh import pose_matrix
from asm_planner.model.plan import Plan, Step
from asm_planner.report.display_mesh import DisplayMesh

Array = NDArray[np.float64]
GAP = 0.07
"""Between parts, as a share of the product's diagonal."""


def exploded_offsets(plan: Plan, shown: Mapping[str, DisplayMesh]) -> dict[str, Array]:
    if not shown:
        return {}
    boxes = {part: np.array([m.points.min(0), m.points.max(0)]) for part, m in shown.items()}
    corners = np.concatenate(list(boxes.values()))
    if not plan.steps:
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        return {part: 1.2 * (mesh.centre - middle) for part, mesh in shown.items()}
    gap = GAP * float(np.linalg.norm(np.ptp(corners, axis=0)))
    offsets = {part: np.zeros(3) for part in shown}
    for step in plan.steps:
        base, moved = ([p for p in side if p in shown] for side in (step.base, step.moved))
        if not base or not moved:
            continue
        away = retreat(step, *(np.mean([boxes[p] for p in s], axis=(0, 1)) for s in (base, moved)))
        placed = (np.array([boxes[p] + offsets[p] for p in side]) for side in (base, moved))
        shift = away * (_clearing_distance(away, *placed) + gap)
        for part in moved:
            offsets[part] = offsets[part] + shift
    return offsets


def retreat(step: Step, base_centre: Array, moved_centre: Array) -> Array:
    """The unit vector along which the moved side would leave, in the assembly's frame."""
    away = moved_centre - base_centre
    if step.path:
        away = (pose_matrix(step.path[0]) @ (*moved_centre, 1.0))[:3] - moved_centre
    length = np.linalg.norm(away)
    return away / length if length > 1e-9 else np.array([0.0, 0.0, 1.0])


def _clearing_distance(away: Array, base: Array, moved: Array) -> float:
    """How far the ``moved`` boxes travel along ``away`` until they have passed every base box."""
    speed = np.where(np.abs(away) < 1e-6, 1e-12, away)
    reach_low = (base[:, None, 0] - moved[None, :, 1]) / speed
    reach_high = (base[:, None, 1] - moved[None, :, 0]) / speed
    enter = np.minimum(reach_low, reach_high).max(axis=2)
    leave = np.maximum(reach_low, reach_high).min(axis=2)
    return float(leave[enter < leave].max(initial=0.0))
