"""Small products, built in millimetres."""

import numpy as np
from manifold3d import CrossSection, Manifold
from scipy.spatial.transform import Rotation

import asm_planner
from asm_planner.geometry.solid import solid_of
from asm_planner.model.elements import Part
from asm_planner.model.mesh import Mesh
from asm_planner.model.problem import Draft

MM = 1e-3
X, Y, Z = np.eye(3)


def box(x0, y0, z0, x1, y1, z1):
    return Manifold.cube((x1 - x0, y1 - y0, z1 - z0)).translate((x0, y0, z0))


def rod(radius, z0, z1, x=0, y=0, sides=32):
    return Manifold.cylinder(z1 - z0, radius, radius, sides).translate((x, y, z0))


def ring(major, minor, z):
    circle = CrossSection.circle(minor, 16).translate((major, 0))
    return circle.revolve(48).translate((0, 0, z))


def thread(root, crest, pitch, z0, z1):
    """A rod with a single-start helical ridge."""
    section = CrossSection.circle((root + crest) / 2, 24).translate(((crest - root) / 2, 0))
    turns = (z1 - z0) / pitch
    return section.extrude(z1 - z0, int(12 * turns), 360 * turns).translate((0, 0, z0))


def screw(radius, head_z, tip_z, x=0, y=0):
    """A socket head screw that points down, its head standing on ``head_z``."""
    top = head_z + 2 * radius
    head = rod(1.7 * radius, head_z, top, x, y) - rod(0.9 * radius, top - radius, top, x, y, 6)
    return head + rod(radius, tip_z, head_z, x, y)


def nut(radius, z0, z1, x=0, y=0):
    return rod(1.9 * radius, z0, z1, x, y, 6) - rod(radius, z0, z1, x, y)


def mesh(body):
    data = body.to_mesh64()
    return Mesh(np.array(data.vert_properties)[:, :3] * MM, np.array(data.tri_verts))


def solid(body, tolerance=0.05 * MM):
    return solid_of(mesh(body), tolerance)


def draft(**bodies):
    return Draft("product", tuple(Part(name, mesh(body)) for name, body in bodies.items()))


def product(**bodies):
    return asm_planner.load(draft(**bodies))


def random_pose(seed, scale=1.0):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.random(random_state=seed).as_matrix() * scale
    matrix[:3, 3] = np.random.default_rng(seed).uniform(-0.5, 0.5, 3)
    return matrix


def bolted_plates():
    """Two plates, two screws with washers and nuts, and a dowel."""
    holes = rod(2.7, -20, 20, 15) + rod(2.7, -20, 20, -15) + rod(3, -4, 20)
    bodies = {
        "base": box(-30, -20, -8, 30, 20, 0) - holes,
        "lid": box(-25, -15, 0, 25, 15, 5) - holes,
        "dowel": rod(3, -4, 9),
    }
    for name, x in (("a", 15), ("b", -15)):
        bodies[f"long_{name}"] = screw(2.5, 5, -16, x)
        bodies[f"ring_{name}"] = rod(5, -9, -8, x) - rod(2.7, -9, -8, x)
        bodies[f"hex_{name}"] = nut(2.5, -13, -9, x)
    return bodies
