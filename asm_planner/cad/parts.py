"""A scene's instances become parts: repaired once a shape, placed, named and told apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asm_planner.cad import limits
from asm_planner.cad.naming import first_telling, listing, natural_order, readable, unique_ids
from asm_planner.cad.repair.solids import Fault, Repaired, repaired
from asm_planner.cad.repair.topology import area, area_vectors, open_length
from asm_planner.cad.scene import Body, Instance, diameter, joined
from asm_planner.model.control import Stop
from asm_planner.model.mesh import Mesh, Vector

_SAME_PLACE = 1e-5
"""Two meshes coincide if no vertex of one is further than this share of its size from the other."""


@dataclass(frozen=True)
class Piece:
    """A repaired body, or all those of a part."""

    name: str
    mesh: Mesh
    color: Vector | None
    faults: frozenset[Fault]
    within: tuple[int, ...] = ()


class Workshop:
    """Repairs each distinct mesh once, however many instances it has."""

    def __init__(self, stop: Stop) -> None:
        self._stop = stop
        self._repairs: dict[Mesh, Repaired] = {}
        self._wholes: dict[tuple[Body, ...], Piece | None] = {}

    def whole(self, instance: Instance[Body]) -> Piece | None:
        """All of an instance's bodies as one part; None if they have no area."""
        if instance.bodies not in self._wholes:
            self._wholes[instance.bodies] = _combined(self._pieces(instance.bodies))
        piece = self._wholes[instance.bodies]
        return piece and _placed(piece, instance, first_telling(instance.name, piece.name))

    def together(self, instances: Iterable[Instance[Body]]) -> Piece | None:
        """Several instances as one part."""
        return _combined([piece for piece in map(self.whole, instances) if piece])

    def apart(self, instance: Instance[Body]) -> list[Piece]:
        """Each of an instance's bodies as a part."""
        pieces = self._pieces(instance.bodies)
        limits.check_parts(len(pieces))
        if len(pieces) == 1:
            return [_placed(pieces[0], instance, first_telling(instance.name, pieces[0].name))]
        return [_placed(one, instance, one.name.strip() or instance.name) for one in pieces]

    def _pieces(self, bodies: tuple[Body, ...]) -> list[Piece]:
        pieces = []
        for body in bodies:
            if not body.surface:
                pieces += self._of_body(body)
        if not (surfaces := [body for body in bodies if body.surface]):
            return pieces
        # Surfaces may be the faces of a solid, each exported alone.
        rims = {body: open_length(body.mesh) for body in surfaces}
        for body in surfaces:
            pieces += [] if rims[body] else self._of_body(body)
        if not (surfaces := [body for body in surfaces if rims[body]]):
            return pieces
        sewn = replace(surfaces[0], mesh=joined([body.mesh for body in surfaces]))
        repair = repaired(sewn.mesh, surfaces=True, beside_solids=bool(pieces))
        pieces += _named(repair, sewn)
        if pieces and not repair.solids and Fault.STRAY in repair.faults:
            pieces[0] = replace(pieces[0], faults=pieces[0].faults | {Fault.STRAY})
        return pieces

    def _of_body(self, body: Body) -> list[Piece]:
        if body.mesh not in self._repairs:
            limits.check_stop(self._stop)
            self._repairs[body.mesh] = repaired(body.mesh)
        pieces = _named(self._repairs[body.mesh], body)
        return [whole] if body.single and (whole := _combined(pieces)) else pieces


def _named(repair: Repaired, body: Body) -> list[Piece]:
    pieces = [Piece(body.name, solid, body.color, repair.faults) for solid in repair.solids]
    if repair.sheets:
        faults = repair.faults | {Fault.OPEN}
        pieces.append(Piece(body.name, joined(repair.sheets), body.color, faults))
    return pieces


def _combined(pieces: list[Piece]) -> Piece | None:
    if len(pieces) < 2:
        return pieces[0] if pieces else None
    faults = frozenset().union(*(piece.faults for piece in pieces))
    if repeats := _repeats([piece.mesh for piece in pieces]):
        pieces = [piece for index, piece in enumerate(pieces) if index not in repeats]
        faults |= {Fault.REPEATS}
    largest = max(pieces, key=lambda piece: (piece.color is not None, area(piece.mesh)))
    return Piece(largest.name, joined([piece.mesh for piece in pieces]), largest.color, faults)


def _placed(piece: Piece, instance: Instance[Body], name: str) -> Piece:
    moved = not np.array_equal(instance.matrix, np.eye(4))
    mesh = piece.mesh.transformed(instance.matrix) if moved else piece.mesh
    return replace(piece, name=name, mesh=mesh, within=instance.within)


def _repeats(meshes: Sequence[Mesh]) -> dict[int, int]:
    """For each mesh that lies exactly on an earlier one, the index of that one."""
    boxes = np.array([np.r_[one.vertices.min(axis=0), one.vertices.max(axis=0)] for one in meshes])
    slack = _SAME_PLACE * np.linalg.norm(boxes[:, 3:] - boxes[:, :3], axis=1)
    repeats: dict[int, int] = {}
    originals: dict[int, list[int]] = defaultdict(list)
    for index, mesh in enumerate(meshes):
        alike = originals[len(mesh.faces)]
        for at in np.flatnonzero(np.abs(boxes[alike] - boxes[index]).max(axis=1) <= slack[index]):
            if _coincide(mesh, meshes[alike[at]], slack[index]):
                repeats[index] = alike[at]
                break
        else:
            alike.append(index)
    return repeats


def _coincide(one: Mesh, other: Mesh, slack: float) -> bool:
    from scipy.spatial import KDTree

    distances = KDTree(one.vertices).query(other.vertices, distance_upper_bound=2 * slack)[0]
    # Two halves of a box can have the same corners, and differ in which they join.
    centres = [_surface_centre(mesh) for mesh in (one, other)]
    return bool(distances.max() <= slack and np.linalg.norm(centres[0] - centres[1]) < 10 * slack)


def _surface_centre(mesh: Mesh) -> np.ndarray:
    areas = np.linalg.norm(area_vectors(mesh), axis=1)
    return np.asarray(areas @ mesh.vertices[mesh.faces].mean(axis=1) / (areas.sum() or 1))


def identified(pieces: list[Piece], keep_names: bool) -> tuple[list[Piece], list[str]]:
    """The pieces without duplicates, each named by its id and in that order, and warnings."""
    names = [piece.name if keep_names else readable(piece.name) for piece in pieces]
    order = sorted(range(len(pieces)), key=lambda index: natural_order(names[index]))
    pieces, names = [pieces[index] for index in order], [names[index] for index in order]
    repeats = _repeats([piece.mesh for piece in pieces])
    kept = [index for index in range(len(pieces)) if index not in repeats]
    boxes = [(one.mesh.vertices.min(axis=0), one.mesh.vertices.max(axis=0)) for one in pieces]
    grain = 1e-4 * diameter(np.concatenate(boxes))
    # The offset keeps round coordinates away from the edges of the grains.
    places = [tuple(np.floor(np.r_[low + high, high - low] / grain + 0.382)) for low, high in boxes]
    unique = unique_ids([names[index] for index in kept], [places[index] for index in kept])
    ids = dict(zip(kept, unique, strict=True))
    warnings = fault_warnings((ids[index], pieces[index].faults) for index in kept)
    warnings += sorted(
        {
            f"{names[copy]}: left out a duplicate that lies exactly on {ids[original]}"
            for copy, original in repeats.items()
        }
    )
    named = [replace(pieces[index], name=ids[index]) for index in kept]
    return sorted(named, key=lambda piece: natural_order(piece.name)), warnings


def subassemblies(pieces: list[Piece]) -> tuple[frozenset[str], ...]:
    members: dict[int, set[str]] = defaultdict(set)
    for piece in pieces:
        for assembly in piece.within:
            members[assembly].add(piece.name)
    proper = {frozenset(names) for names in members.values() if 1 < len(names) < len(pieces)}
    return tuple(sorted(proper, key=lambda names: (len(names), sorted(names))))


def fault_warnings(found: Iterable[tuple[str, frozenset[Fault]]]) -> list[str]:
    """One warning for each kind of fault, which names every part that has it."""
    names: dict[Fault, list[str]] = defaultdict(list)
    for name, faults in found:
        for fault in faults:
            names[fault].append(name)
    return [f"{listing(names[fault], 40)}: {fault.value}" for fault in Fault if fault in names]
