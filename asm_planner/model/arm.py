"""What a plan says about the arm that executes it. The world frame is the cell's, z up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from asm_planner.model.mesh import IDENTITY, Mesh, Pose, Vector


@dataclass(frozen=True)
class Trajectory:
    """Strictly rising seconds from this trajectory's start, and a row of radians for each."""

    name: str
    joints: tuple[str, ...]
    times: tuple[float, ...]
    positions: tuple[tuple[float, ...], ...]
    carrying: bool = False
    """Whether the step's moved parts are attached to the arm."""


@dataclass(frozen=True)
class CellAction:
    """Something that happens while the arm rests, before the trajectory numbered ``before``."""

    name: Literal["change_tool", "change_fixture", "turn_over", "open_gripper", "close_gripper"]
    before: int = 0
    target: str = ""
    """The tool or fixture that is mounted."""
    width: float | None = None
    """The gripper's opening, in metres."""


@dataclass(frozen=True)
class Staging:
    """Where a step happens in the cell."""

    world_from_assembly: Pose
    """The base in its fixture."""
    world_from_feed: Pose
    """Applied to the moved parts' assembled meshes, it puts them where the arm picks them."""
    flange_from_assembly: Pose
    """Applied likewise, it puts the carried parts in the frame of `Arm.flange`."""
    effector: str = ""
    """The end effector that is mounted: see `Link.effector`."""


@dataclass(frozen=True)
class Link:
    """A rigid body for display. Parents come first; a link without one is fixed in the world."""

    name: str
    parent: str | None = None
    origin: Pose = IDENTITY
    joint: str | None = None
    """The joint whose position turns this link about ``axis``, or slides it; None if fixed."""
    axis: Vector = (0.0, 0.0, 1.0)
    slides: bool = False
    mesh: Mesh | None = None
    effector: str | None = None
    """Where set, the link is there only in steps that mount this end effector."""
    opening: tuple[tuple[float, float], ...] = ()
    """For a finger: (gripper width, joint position) rows to interpolate, in place of ``joint``."""


@dataclass(frozen=True)
class Arm:
    """Enough of the cell to draw it: the arm's links, then the table and obstacles."""

    name: str
    flange: str
    links: tuple[Link, ...]
