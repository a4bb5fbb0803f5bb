"""The replay's own kinematics: the poses of the arm's links for many rows at once."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from asm_planner.model.arm import Matrix, Trajectory
from asm_planner.model.mesh import pose_matrix
from asm_planner.robot.rig import Rig

STRIDE = 0.001
"""The farthest that a link's origin, or a point 0.3 m from the flange, moves between samples."""
_PROBES = np.vstack([np.eye(3) * 0.3, np.ones(3)])


class Chain:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.links = rig.arm().links[: len(rig.links)]

    def poses(self, rows: Matrix) -> dict[str, Matrix]:
        """World from link, a matrix a row."""
        poses: dict[str, Matrix] = {}
        for link in self.links:
            pose = np.tile(pose_matrix(link.origin), (len(rows), 1, 1))
            if link.joint is not None:
                amounts = np.outer(rows[:, self.rig.names.index(link.joint)], link.axis)
                motion = np.tile(np.eye(4), (len(rows), 1, 1))
                if link.slides:
                    motion[:, :3, 3] = amounts
                else:
                    motion[:, :3, :3] = Rotation.from_rotvec(amounts).as_matrix()
                pose = pose @ motion
            poses[link.name] = pose if link.parent is None else poses[link.parent] @ pose
        return poses

    def flanges(self, rows: Matrix) -> Matrix:
        return self.poses(rows)[self.rig.cell.flange]

    def dense(self, trajectory: Trajectory) -> tuple[Matrix, Matrix]:
        """Times and rows, linear between the trajectory's own: at least one between each two."""
        own = np.array(trajectory.positions)
        # Coarsely by angle first, since a link that goes full circle ends where it began.
        times, rows = _divided(
            np.array(trajectory.times), own, abs(np.diff(own, axis=0)).max(axis=1) / 0.1
        )
        poses = self.poses(rows)
        origins = np.stack([pose[:, :3, 3] for pose in poses.values()], axis=2)
        points = np.concatenate([origins, (poses[self.rig.cell.flange] @ _PROBES)[:, :3]], axis=2)
        travel = np.linalg.norm(np.diff(points, axis=0), axis=1).max(axis=1)
        return _divided(times, rows, np.maximum(travel / STRIDE, 1))


def _divided(times: Matrix, rows: Matrix, parts: Matrix) -> tuple[Matrix, Matrix]:
    counts = parts.astype(int) + 1
    places = np.concatenate([[0], *(i + np.arange(1, n + 1) / n for i, n in enumerate(counts))])
    numbers = np.arange(len(rows))
    columns = [np.interp(places, numbers, column) for column in rows.T]
    return np.interp(places, numbers, times), np.column_stack(columns)
