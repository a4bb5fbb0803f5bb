"""The arm written out again as a URDF and an SRDF, for a planner that has its own reader."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from itertools import combinations
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from scipy.spatial.transform import Rotation

from asm_planner.model.arm import Matrix
from asm_planner.model.mesh import Mesh
from asm_planner.robot.meshes import grown
from asm_planner.robot.rig import Rig

GROUP = "arm"
Store = Callable[[str, Mesh], str]
"""Takes a mesh and a name for it, and returns the address of its file."""


def urdf_text(rig: Rig, padding: float, store: Store) -> str:
    """Up to the flange, with each collision shape grown by ``padding``."""
    robot = Element("robot", name=rig.urdf.name)
    for link in rig.links:
        element = SubElement(robot, "link", name=link.name)
        for shape in link.shapes:
            geometry = SubElement(SubElement(element, "collision"), "geometry")
            SubElement(geometry, "mesh", filename=store(link.name, grown(shape, padding)))
        if link.parent is None:
            continue
        moving = link.joint if link.joint in rig.joints else None
        kind = "fixed" if moving is None else "prismatic" if moving.slides else "revolute"
        joint = SubElement(
            robot, "joint", name=moving.name if moving else f"{link.name}/mount", type=kind
        )
        SubElement(joint, "parent", link=link.parent)
        SubElement(joint, "child", link=link.name)
        origin = rig.resting_origin(link)
        SubElement(joint, "origin", xyz=numbers(origin[:3, 3]), rpy=numbers(roll_pitch_yaw(origin)))
        if moving:
            SubElement(joint, "axis", xyz=numbers(moving.axis))
            limits = {
                "lower": moving.lower,
                "upper": moving.upper,
                "velocity": moving.speed,
                "effort": moving.effort,
            }
            SubElement(joint, "limit", {name: repr(value) for name, value in limits.items()})
    return tostring(robot, "unicode")


def srdf_text(rig: Rig) -> str:
    robot = Element("robot", name=rig.urdf.name)
    group = SubElement(robot, "group", name=GROUP)
    SubElement(group, "chain", base_link=rig.links[0].name, tip_link=rig.cell.flange)
    for first, second in combinations([link.name for link in rig.links if link.shapes], 2):
        if rig.may_touch(first, second):
            SubElement(robot, "disable_collisions", link1=first, link2=second, reason="User")
    return tostring(robot, "unicode")


def roll_pitch_yaw(pose: Matrix) -> Matrix:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # At gimbal lock, any of the answers will do.
        return np.asarray(Rotation.from_matrix(pose[:3, :3].copy()).as_euler("xyz"))


def numbers(values: Iterable[float]) -> str:
    return " ".join(f"{round(value, 15) + 0.0:.12g}" for value in values)
