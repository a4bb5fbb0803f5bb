"""Makes the ball valve's meshes, in millimetres: `python make_meshes.py [FOLDER]`.

The flow runs along z, the ball's centre is the origin, and the stem points along +x.
"""

import math
import sys
from pathlib import Path

import numpy as np
import trimesh
from manifold3d import CrossSection, Manifold

ROUND, SMALL = 48, 24
"""Sides of a large and of a small circle."""
BALL, BORE = 15.0, 7.5
JOINT = 17.0
"""The height at which house and cover meet."""
BOLT_CIRCLE = 26.0
O_RING = 19.0


def turned(profile: list[tuple[float, float]], sides: int = ROUND) -> Manifold:
    """A body of revolution about z, from (radius, z) corners in either order."""
    radius, z = np.array(profile).T
    anticlockwise = radius @ np.roll(z, -1) > z @ np.roll(radius, -1)
    return Manifold.revolve(CrossSection([profile if anticlockwise else profile[::-1]]), sides)


def rod(radius: float, low: float, high: float, sides: int = SMALL) -> Manifold:
    return Manifold.cylinder(high - low, radius, radius, sides).translate((0, 0, low))


def hexagon(across_flats: float, low: float, high: float) -> Manifold:
    return rod(across_flats / math.sqrt(3), low, high, 6)


def bar(x: float, y: float, low: float, high: float) -> Manifold:
    return Manifold.cube((x, y, high - low)).translate((-x / 2, -y / 2, low))


def along_stem(body: Manifold) -> Manifold:
    return body.rotate((0, 90, 0))


def arc(first: float, last: float) -> list[tuple[float, float]]:
    """The ball's outline between two latitudes. The seats share its corners, so they fit it."""
    angles = np.radians(np.arange(first, last + 1, 7.5))
    return [(BALL * math.cos(angle), BALL * math.sin(angle)) for angle in angles]


def flange(low: float, hole: float) -> Manifold:
    """A plate with four lugs."""
    spots = [(BOLT_CIRCLE, 0), (0, BOLT_CIRCLE), (-BOLT_CIRCLE, 0), (0, -BOLT_CIRCLE)]
    lugs = [rod(6.5, low, low + 6).translate((x, y, 0)) for x, y in spots]
    plate = Manifold.batch_hull([rod(25, low, low + 6, ROUND), *lugs])
    for x, y in spots:
        plate -= rod(hole, low - 1, low + 7).translate((x, y, 0))
    return plate


def groove() -> Manifold:
    low, high = JOINT - 1.75, JOINT + 1.75
    return rod(O_RING + 1.85, low, high, ROUND) - rod(O_RING - 1.85, low, high, ROUND)


def pipe_end(low: float, high: float) -> Manifold:
    chamfers = [(0, low), (15, low), (18, low + 2), (18, high - 2), (15, high), (0, high)]
    return hexagon(30, low, high) ^ turned(chamfers)


def house() -> Manifold:
    shell = turned([(0, -28), (13.5, -28), (13.5, -24), (19, -19), (21, -13), (21, 12), (0, 12)])
    solid = shell + flange(11, 2.5) + pipe_end(-42, -27) + along_stem(rod(9, 0, 35))
    chamber = [(15.5, 18), (15.5, -13), (12, -13), (12, -17)]
    passage = [(BORE, -17), (BORE, -28), (10, -30), (10, -43)]
    inside = turned([(0, 18), *chamber, *passage, (0, -43)])
    return solid - inside - groove() - along_stem(rod(5.1, 0, 36))


def cover() -> Manifold:
    spigot = [(0, 13), (15.3, 13), (15.3, 22)]
    shell = turned([*spigot, (19, 22), (18, 26), (13.5, 30), (13.5, 33), (0, 33)])
    passage = [(12, 12), (12, 17), (BORE, 17), (BORE, 33), (10, 35), (10, 48)]
    inside = turned([(0, 12), *passage, (0, 48)])
    return shell + flange(JOINT, 2.75) + pipe_end(32, 47) - inside - groove()


def ball() -> Manifold:
    return turned(arc(-60, 60)) - along_stem(bar(8.2, 4.2, 10.5, 16))


def seat() -> Manifold:
    face = arc(45, 60)
    return turned([*face, (BORE, 17), (11.9, 17), (11.9, face[0][1])])


def o_ring() -> Manifold:
    angles = np.radians(np.arange(15, 360, 30))
    radius = 1.75 / math.cos(math.radians(15))
    return turned([(O_RING + radius * math.cos(a), JOINT + radius * math.sin(a)) for a in angles])


def stem() -> Manifold:
    body = bar(8, 4, 10.7, 16) + rod(5, 15.3, 36) + rod(7.5, 35, 39) + bar(8, 8, 38, 44)
    return along_stem(body - rod(2.5, 32, 45))


def handle() -> Manifold:
    def disc(radius: float, reach: float, low: float = 39, high: float = 44) -> Manifold:
        return rod(radius, low, high).translate((-reach, 0, 0))

    lever = Manifold.batch_hull([disc(6, 0), disc(6, 70)])
    grip = Manifold.batch_hull([disc(8, 38, 38, 45), disc(8, 78, 38, 45)])
    return along_stem(disc(10, 0) + lever + grip - bar(8.2, 8.2, 38, 45))


def screw(length: float, washer: float = 0.0) -> Manifold:
    """An M5 socket screw without its thread. The head starts at the origin and lies above it."""
    shank = [(0, -length), (1.9, -length), (2.45, 0.6 - length), (2.45, 0)]
    collar = [(washer, 0), (washer, 1.2), (4.25, 1.2)] if washer else [(4.25, 0)]
    head = [(4.25, 4.5), (3.75, 5), (0, 5)]
    return turned(shank + collar + head, SMALL) - hexagon(4, 2, 6)


def screwdriver() -> Manifold:
    """An electric one: a short bit, and a body too fat to pass the valve's handle."""
    bit = [(0, 0), (1.8, 0), (1.8, -8), (3, -10), (3, -26)]
    body = [(8, -26), (8, -34), (17, -42), (17, -115), (13, -120), (0, -120)]
    return turned(bit + body, SMALL)


def nest(height: float) -> Manifold:
    """A post with a pocket for a pipe end. The pocket's floor is the origin."""
    post = rod(24, -height, 11, ROUND) + bar(70, 70, -height, 8 - height)
    return post - hexagon(30.4, 0, 12)


def main(folder: Path) -> None:
    bodies = {
        "house": house(),
        "cover": cover(),
        "ball": ball(),
        "seat": seat(),
        "o_ring": o_ring(),
        "stem": stem(),
        "handle": handle(),
        "screw": screw(12),
        "handle_screw": screw(10, washer=7),
        "screwdriver": screwdriver(),
        "house_nest": nest(50),
        "cover_nest": nest(20),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, body in bodies.items():
        mesh = body.simplify(1e-3).to_mesh()
        shape = trimesh.Trimesh(mesh.vert_properties[:, :3], mesh.tri_verts, process=False)
        shape.export(folder / f"{name}.stl")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "meshes")
