"""A cell's hardware, read and checked: the arm, its effectors, and what stands around it."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from asm_planner.geometry.vectors import translation
from asm_planner.model.arm import Arm, Link, Matrix, joint_motion
from asm_planner.model.arm_cell import ArmCell, Obstacle, box_mesh
from asm_planner.model.errors import InputError, unknown_name
from asm_planner.model.mesh import Mesh, matrix_pose, pose_matrix
from asm_planner.robot.extra import require_robot_extra
from asm_planner.robot.gripper import Gripper
from asm_planner.robot.meshes import cylinder, merged
from asm_planner.robot.names import CELL_PREFIX, GRIPPER, GRIPPER_PREFIX
from asm_planner.robot.ready_models import ready_arm, ready_gripper
from asm_planner.robot.robot_xml import disabled_pairs
from asm_planner.robot.screwdriver import is_screwdriver, screwdriver_pieces
from asm_planner.robot.urdf import Urdf, UrdfLink, read_urdf

_ARM_COLOR = (0.72, 0.78, 0.84)
_DRIVER_COLOR = (0.85, 0.55, 0.15)
_FURNITURE_COLOR = (0.62, 0.6, 0.56)


class Rig:
    """Making one raises `InputError` for a bad URDF, SRDF, mesh or name."""

    def __init__(self, cell: ArmCell) -> None:
        require_robot_extra()
        self.cell = cell
        try:
            self.urdf = read_urdf(cell.urdf, dict(cell.packages)) if cell.urdf else ready_arm()
            self._read_chain()
            self._read_gripper()
        except InputError as error:
            raise error.in_file(cell.source) from None
        self._disabled = disabled_pairs(cell.srdf) if cell.srdf else frozenset()
        self.surroundings = _furniture(cell) + cell.obstacles
        self._drawn: dict[str, Link] = {}

    def may_touch(self, first: str, second: str) -> bool:
        """Whether two links are exempt from collision: neighbours, or a pair of the SRDF."""
        last = len(self.joints)
        apart = abs(self.carrier.get(first, last) - self.carrier.get(second, last))
        return apart <= 1 or frozenset((first, second)) in self._disabled

    def has_effector(self, effector: str) -> bool:
        return effector == GRIPPER or bool(self.cell.screwdriver and is_screwdriver(effector))

    def effector_pieces(self, effector: str, width: float | None = None) -> list[Mesh]:
        """Convex, in the flange's frame."""
        if effector == GRIPPER or self.cell.screwdriver is None:
            return self.gripper.pieces(self.gripper.max_width if width is None else width)
        return screwdriver_pieces(self.cell.screwdriver, effector)

    def arm(self, effectors: Iterable[str] = ()) -> Arm:
        """The cell as a plan carries it: with the gripper, and these other effectors."""
        links = [self._arm_link(link) for link in self.links] + list(self.gripper.links)
        for name in sorted(set(effectors) - {GRIPPER}):
            mesh = merged(self.effector_pieces(name))
            links.append(
                Link(name, self.cell.flange, mesh=mesh, effector=name, color=_DRIVER_COLOR)
            )
        solid = [link.name for link in links if link.mesh and link.effector in (None, GRIPPER)]
        unchecked = tuple(pair for pair in combinations(solid, 2) if self.may_touch(*pair))
        for thing in self.surroundings:
            links.append(Link(CELL_PREFIX + thing.id, mesh=thing.mesh, color=_FURNITURE_COLOR))
        return Arm(self.urdf.name, self.cell.flange, tuple(links), unchecked)

    def resting_origin(self, link: UrdfLink) -> Matrix:
        """The link in its parent's frame, or the world's. Joints off the chain do not move."""
        if link.parent is None:
            return pose_matrix(self.cell.pose)
        joint = link.joint
        if joint is None or joint in self.joints:
            return link.origin
        rest = float(np.clip(0.0, joint.lower, joint.upper))
        return link.origin @ joint_motion(joint.axis, joint.slides, rest)

    def _arm_link(self, link: UrdfLink) -> Link:
        if link.name not in self._drawn:
            joint = link.joint if link.joint in self.joints else None
            self._drawn[link.name] = Link(
                link.name,
                link.parent,
                matrix_pose(self.resting_origin(link)),
                joint.name if joint else None,
                joint.axis if joint else (0.0, 0.0, 1.0),
                bool(joint and joint.slides),
                merged(link.shapes) if link.shapes else None,
                color=_ARM_COLOR,
            )
        return self._drawn[link.name]

    def _read_chain(self) -> None:
        cell, urdf = self.cell, self.urdf
        if cell.flange not in urdf.links:
            cause = f"{unknown_name('link', cell.flange, urdf.links)} (in {urdf.path})"
            raise InputError(cause, field="arm.flange")
        self.joints = tuple(link.joint for link in urdf.lineage(cell.flange) if link.joint)
        self.names = tuple(joint.name for joint in self.joints)
        count = len(self.joints)
        if count < 6:
            cause = f"an arm needs six joints or more; {urdf.path} has {count} up to {cell.flange}"
            raise InputError(cause, field="arm.flange")
        for joint in self.joints:
            if joint.speed <= 0 or joint.lower == joint.upper or joint.mimics:
                cause = "an arm's joint needs a velocity limit and a range, and may mimic no other"
                raise InputError(cause, urdf.path, f"joint {joint.name}")
        for field, given in (("home", cell.home), ("acceleration", cell.accelerations)):
            if len(given) != count and (field == "home" or len(given) != 1):
                cause = f"has {len(given)} numbers, for the joints {', '.join(self.names)}"
                raise InputError(cause, field=f"arm.{field}")
        for joint, position in zip(self.joints, cell.home, strict=True):
            if not joint.lower <= position <= joint.upper:
                cause = f"{joint.name} goes from {joint.lower:.4g} to {joint.upper:.4g}"
                raise InputError(f"{cause}, not to {position:g}", field="arm.home")
        self.home = np.array(cell.home)
        self.lower = np.array([joint.lower for joint in self.joints])
        self.upper = np.array([joint.upper for joint in self.joints])
        self.speeds = np.array([joint.speed for joint in self.joints])
        self.accelerations = np.ones(count) * cell.accelerations

    def _read_gripper(self) -> None:
        spec, flange = self.cell.gripper, self.cell.flange
        self.gripper_in_urdf = spec.joint is not None and spec.urdf is None
        own = _below(self.urdf, flange) if self.gripper_in_urdf else []
        self.links = tuple(link for link in self.urdf.links.values() if link not in own)
        self.carrier: dict[str, int] = {}
        """For each link of the arm, the number of the last joint that moves it; 0 for none."""
        for link in self.links:
            above = self.carrier[link.parent] if link.parent else 0
            self.carrier[link.name] = above + (link.joint in self.joints)
        if not any(link.shapes and self.carrier[link.name] for link in self.links):
            raise InputError("no link that moves has any geometry to check", self.urdf.path)
        if not self.gripper_in_urdf:
            urdf = read_urdf(spec.urdf, dict(self.cell.packages)) if spec.urdf else ready_gripper()
            own = list(urdf.links.values())
        prefix = "" if self.gripper_in_urdf else GRIPPER_PREFIX
        self.gripper = Gripper(own, flange, spec, spec.joint or "finger_joint", prefix)


def _below(urdf: Urdf, flange: str) -> list[UrdfLink]:
    above = {name: [link.name for link in urdf.lineage(name)[:-1]] for name in urdf.links}
    return [link for name, link in urdf.links.items() if flange in above[name]]


def _furniture(cell: ArmCell) -> tuple[Obstacle, ...]:
    """The table, and posts that end where a nest would take over."""
    if not cell.table:
        return ()
    things = [Obstacle("table", box_mesh((1.5, 1.5, 0.03), (0.25, 0.0, -0.015)))]
    places = {"feed": cell.feed, "station": cell.station[:3]}
    places |= {f"station {name}": pose[:3] for name, pose in cell.stations}
    for name, (x, y, z) in places.items():
        if (height := z - 2 * cell.clearance) > 0.001:
            post = cylinder(0.025, 0.0, height).transformed(translation((x, y, 0.0)))
            things.append(Obstacle(f"{name} post", post))
    return tuple(things)
