"""The arm's chain in Pinocchio, and inverse kinematics for any arm of six joints or more."""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from asm_planner.geometry.vectors import inverse
from asm_planner.model.arm import Matrix
from asm_planner.robot.bodies import Body
from asm_planner.robot.rig import Rig

_SOLVED = 1e-8


class Kinematics:
    def __init__(self, rig: Rig) -> None:
        self.rig, self.model = rig, pin.Model()
        self.links: list[tuple[Body, int, Matrix]] = []
        """Each link that has geometry, the joint that carries it, and its place on that joint."""
        on_joint: dict[str, Matrix] = {}
        for link in rig.links:
            above = on_joint[link.parent] if link.parent else np.eye(4)
            place, carrier = above @ rig.resting_origin(link), rig.carrier[link.name]
            if link.joint is not None and link.joint in rig.joints:
                slides = link.joint.slides
                kind = (
                    pin.JointModelPrismaticUnaligned if slides else pin.JointModelRevoluteUnaligned
                )
                self.model.addJoint(
                    carrier - 1, kind(*link.joint.axis), pin.SE3(place), link.joint.name
                )
                place = np.eye(4)
            on_joint[link.name] = place
            if link.shapes:
                self.links.append((Body(link.name, link.shapes, convex=True), carrier, place))
        self.last = len(rig.joints)
        self.last_from_flange = on_joint[rig.cell.flange]
        self._flange_from_last = inverse(self.last_from_flange)
        self.shoulder = np.array(self.model.jointPlacements[1].translation)
        self.data = self.model.createData()
        self.slides = np.array([joint.slides for joint in rig.joints])
        offsets = [np.linalg.norm(at.translation) for at in list(self.model.jointPlacements)[1:]]
        self.spans = offsets + self.slides * np.maximum(abs(rig.lower), abs(rig.upper))
        """The farthest that each joint's frame gets from the one before it."""
        beyond = np.linalg.norm(self.last_from_flange[:3, 3]) - np.linalg.norm(self.shoulder)
        self.reach = float(self.spans.sum() + beyond)

    def flange(self, joints: Matrix) -> Matrix:
        pin.forwardKinematics(self.model, self.data, joints)
        return np.asarray(self.data.oMi[self.last].homogeneous @ self.last_from_flange)

    def beyond_reach(self, points: Matrix) -> float:
        """How far the nearest of these points is, at least, from anywhere the flange can be."""
        return float(np.linalg.norm(points - self.shoulder, axis=1).min() - self.reach)

    def solutions(self, flange: Matrix, starts: int, seed: int) -> list[Matrix]:
        """The distinct postures found for a flange pose, from the nearest to home."""
        rig, found = self.rig, list[Matrix]()
        if self.beyond_reach(flange[None, :3, 3]) > 0:
            return found
        random = np.random.default_rng(seed)
        for start in range(starts):
            guess = rig.home + random.uniform(-1, 1, self.last) * min(0.35 * start, np.pi)
            joints = self.solve(flange, guess, bounded=True)
            if joints is not None and all(abs(joints - other).max() > 1e-3 for other in found):
                found.append(joints)
        weights = np.linspace(2, 0.5, self.last)
        return sorted(found, key=lambda joints: float(weights @ abs(joints - rig.home)))

    def solve(self, flange: Matrix, joints: Matrix, bounded: bool = False) -> Matrix | None:
        """Damped least squares from ``joints``."""
        target = pin.SE3(flange @ self._flange_from_last)
        for _ in range(60 if bounded else 15):
            if bounded:
                joints = np.clip(
                    joints + self._turns(joints, joints), self.rig.lower, self.rig.upper
                )
            pin.computeJointJacobians(self.model, self.data, joints)
            error = pin.log6(self.data.oMi[self.last].actInv(target)).vector
            size = float(error @ error)
            if size < _SOLVED**2:
                return joints
            jacobian = pin.getJointJacobian(self.model, self.data, self.last, pin.LOCAL)
            damped = jacobian @ jacobian.T + (0.02 * size + 1e-10) * np.eye(6)
            joints = joints + jacobian.T @ np.linalg.solve(damped, error)
        return None

    def within_limits(self, rows: Matrix) -> Matrix | None:
        """The same motion, with whole turns added to bring it within limits and near home."""
        rows = rows + self._turns(rows.min(axis=0), rows.max(axis=0))
        return rows if ((self.rig.lower <= rows) & (rows <= self.rig.upper)).all() else None

    def _turns(self, low: Matrix, high: Matrix) -> Matrix:
        rig, turn = self.rig, 2 * np.pi
        fewest, most = np.ceil((rig.lower - low) / turn), np.floor((rig.upper - high) / turn)
        best = np.round((rig.home - (low + high) / 2) / turn)
        turns = np.where(fewest <= most, np.minimum(np.maximum(best, fewest), most), best)
        return np.where(self.slides, 0.0, turns * turn)
