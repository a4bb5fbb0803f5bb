"""A URDF as a tree of links, with each fault told in one line."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from asm_planner.model.arm import Matrix
from asm_planner.model.arm_cell import box_mesh
from asm_planner.model.errors import InputError, unknown_name
from asm_planner.model.mesh import Mesh, Vector
from asm_planner.robot.meshes import convex_cover, cylinder, hull, sphere
from asm_planner.robot.robot_xml import locate_mesh, read_robot_xml


@dataclass(frozen=True)
class Joint:
    """A joint that moves. One that turns without end is given a turn each way."""

    name: str
    axis: Vector
    slides: bool
    lower: float
    upper: float
    speed: float
    effort: float
    mimics: str | None = None
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Inertia:
    mass: float
    centre: Matrix
    tensor: Matrix
    """About the centre, along the link's axes."""


@dataclass(frozen=True, eq=False)
class UrdfLink:
    name: str
    parent: str | None
    origin: Matrix
    joint: Joint | None
    shapes: tuple[Mesh, ...]
    """Convex pieces that cover its collision elements, in the link's frame."""
    inertia: Inertia | None = None


@dataclass(frozen=True, eq=False)
class Urdf:
    name: str
    path: Path
    links: Mapping[str, UrdfLink]
    """Parents come first."""

    def lineage(self, name: str) -> list[UrdfLink]:
        """The links from the root to this one."""
        links = [self.links[name]]
        while links[0].parent is not None:
            links.insert(0, self.links[links[0].parent])
        return links


def read_urdf(path: Path, packages: Mapping[str, Path]) -> Urdf:
    return urdf_from(read_robot_xml(path), path, packages)


def urdf_from(root: Element, path: Path, packages: Mapping[str, Path]) -> Urdf:
    try:
        return Urdf(root.get("name") or path.stem, path, _tree(root, path, packages))
    except InputError as error:
        raise error.in_file(path) from None


def _tree(root: Element, path: Path, packages: Mapping[str, Path]) -> dict[str, UrdfLink]:
    elements = _by_name(root, "link")
    joint_above: dict[str, tuple[str, Element]] = {}
    children: dict[str, list[str]] = {name: [] for name in elements}
    for name, joint in _by_name(root, "joint").items():
        parent, child = (_attribute(joint.find(end), "link") for end in ("parent", "child"))
        for end in (parent, child):
            if end not in elements:
                raise InputError(unknown_name("link", end, elements), field=f"joint {name}")
        if child in joint_above:
            raise InputError("is the child of two joints", field=f"link {child}")
        joint_above[child] = (parent, joint)
        children[parent].append(child)
    order = [name for name in elements if name not in joint_above]
    if len(order) != 1:
        raise InputError(f"needs one root link, but has {', '.join(order[:5]) or 'none'}")
    links = {}
    for name in order:
        order += children[name]
        above, element = joint_above.get(name, (None, Element("joint", type="fixed")))
        where = f"joint {element.get('name')}"
        try:
            origin, moving = _origin(element), _joint(element)
            where = f"link {name}"
            shapes = _shapes(elements[name], path, packages)
            links[name] = UrdfLink(name, above, origin, moving, shapes, _inertia(elements[name]))
        except InputError as error:
            raise InputError(error.cause, field=where) from None
    if stray := sorted(elements.keys() - links.keys()):
        raise InputError(f"the joints form a loop through {', '.join(stray[:5])}")
    return links


def _by_name(root: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in root.findall(tag):
        name = element.get("name")
        if not name or name in found:
            raise InputError(f"two {tag}s are named {name!r}" if name else f"a {tag} has no name")
        found[name] = element
    return found


def _attribute(element: Element | None, name: str) -> str:
    return "" if element is None else element.get(name, "")


def _numbers(element: Element | None, name: str, count: int, default: str = "") -> list[float]:
    text = _attribute(element, name) or default
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(abs(number) < 1e18 for number in numbers):
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise InputError(f"{name} must be {wanted}, not {text[:40]!r}")
    return numbers


def _origin(element: Element) -> Matrix:
    origin, matrix = element.find("origin"), np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", _numbers(origin, "rpy", 3, "0 0 0")).as_matrix()
    matrix[:3, 3] = _numbers(origin, "xyz", 3, "0 0 0")
    return matrix


def _joint(element: Element) -> Joint | None:
    kind, limit, mimic = element.get("type"), element.find("limit"), element.find("mimic")
    if kind == "fixed":
        return None
    if kind not in ("revolute", "continuous", "prismatic"):
        raise InputError(f"type must be fixed, revolute, continuous or prismatic, not {kind!r}")
    if limit is None and kind != "continuous":
        raise InputError("has no <limit>")
    x, y, z = _numbers(element.find("axis"), "xyz", 3, "1 0 0")
    if not (length := math.hypot(x, y, z)):
        raise InputError("the axis has no length")
    lower, upper, speed, effort = (
        _numbers(limit, name, 1, "0")[0] for name in ("lower", "upper", "velocity", "effort")
    )
    if kind == "continuous":
        lower, upper = -math.tau, math.tau
    if lower > upper:
        raise InputError(f"the lower limit, {lower:g}, is above the upper, {upper:g}")
    return Joint(
        element.attrib["name"],
        (x / length, y / length, z / length),
        kind == "prismatic",
        lower,
        upper,
        speed,
        effort,
        _attribute(mimic, "joint") or None,
        _numbers(mimic, "multiplier", 1, "1")[0],
        _numbers(mimic, "offset", 1, "0")[0],
    )


def _shapes(link: Element, urdf: Path, packages: Mapping[str, Path]) -> tuple[Mesh, ...]:
    # A link that can be seen can be hit, even if its author gave it no collision shape.
    shapes: list[Mesh] = []
    for element in link.findall("collision") or link.findall("visual"):
        geometry = element.find("geometry/*")
        if geometry is None:
            raise InputError(f"a <{element.tag}> has no geometry")
        shapes += [s.transformed(_origin(element)) for s in _pieces(geometry, urdf, packages)]
    return tuple(shapes)


def _pieces(geometry: Element, urdf: Path, packages: Mapping[str, Path]) -> tuple[Mesh, ...]:
    if geometry.tag == "box":
        x, y, z = _numbers(geometry, "size", 3)
        return (hull(box_mesh((x, y, z)).vertices),)
    if geometry.tag == "sphere":
        return (sphere(_numbers(geometry, "radius", 1)[0]),)
    if geometry.tag == "cylinder":
        half = _numbers(geometry, "length", 1)[0] / 2
        return (cylinder(_numbers(geometry, "radius", 1)[0], -half, half),)
    if geometry.tag != "mesh":
        raise InputError(f"geometry must be box, sphere, cylinder or mesh, not {geometry.tag}")
    file = locate_mesh(geometry.get("filename", ""), urdf, packages)
    return _mesh_pieces(
        file, tuple(_numbers(geometry, "scale", 3, "1 1 1")), file.stat().st_mtime_ns
    )


@lru_cache(maxsize=128)
def _mesh_pieces(file: Path, scale: tuple[float, ...], changed: int) -> tuple[Mesh, ...]:
    """Read through Assimp, as ROS does, so that a COLLADA file's unit counts."""
    import coal

    try:
        model = coal.MeshLoader().load(str(file))
        points = np.array(model.vertices()).reshape(-1, 3) * scale
    except (ValueError, RuntimeError):
        points = np.zeros((0, 3))
    if not len(points) or not np.isfinite(points).all():
        raise InputError(f"{file} is not a mesh that can be read")
    triangles = [model.tri_indices(number) for number in range(model.num_tris)]
    faces = np.array([(corners[0], corners[1], corners[2]) for corners in triangles])
    return tuple(convex_cover(Mesh(points, faces)))


def _inertia(link: Element) -> Inertia | None:
    inertial = link.find("inertial")
    if inertial is None:
        return None
    xx, xy, xz, yy, yz, zz = (
        _numbers(inertial.find("inertia"), name, 1, "0")[0]
        for name in ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
    )
    frame, tensor = _origin(inertial), np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    mass = _numbers(inertial.find("mass"), "value", 1, "0")[0]
    return Inertia(mass, frame[:3, 3], frame[:3, :3] @ tensor @ frame[:3, :3].T)
