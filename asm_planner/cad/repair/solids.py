"""The repair of one body, step by step."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from asm_planner.cad.repair.holes import filled, is_flat
from asm_planner.cad.repair.shells import shells_of, solids_of, without_repeats, wound_alike
from asm_planner.cad.repair.stitching import stitched
from asm_planner.cad.repair.topology import Edges, area, welded
from asm_planner.cad.scene import diameter
from asm_planner.model.mesh import Mesh

_SPECK = 1e-9
"""A shell with less than this share of the square of its body's size has no area."""


class Fault(Enum):
    """What was found in a part, in the words of its warning."""

    REPEATS = "removed faces or bodies that were there twice"
    CRACKS = "the mesh was open; closed its cracks"
    HOLES = "the mesh was open; filled its holes"
    FLIPPED = "turned faces that were wound inwards"
    STRAY = "left out stray surfaces that enclose nothing"
    OPEN = "the mesh is open and could not be closed; it is kept as a surface"


@dataclass(frozen=True)
class Repaired:
    solids: tuple[Mesh, ...]
    sheets: tuple[Mesh, ...]
    faults: frozenset[Fault]


def repaired(raw: Mesh, fill: bool = True) -> Repaired:
    """The closed solids in some triangles, and the sheets that are left over."""
    mesh = welded(raw)
    if not len(mesh.faces):
        return Repaired((), (), frozenset())
    faults = set()
    edges = Edges(mesh.faces)
    if edges.counts.max() > 2 and (single := without_repeats(mesh, edges)) is not mesh:
        mesh, edges = single, Edges(single.faces)
        faults.add(Fault.REPEATS)
    if len(edges.loose()):
        mesh, cracked = stitched(mesh)
        edges = Edges(mesh.faces)
        faults |= {Fault.CRACKS} if cracked else set()
    if (alike := wound_alike(mesh, edges)) is not mesh:
        mesh, edges = alike, Edges(alike.faces)
        faults.add(Fault.FLIPPED)
    closed, sheets = shells_of(mesh, edges)
    if sheets or len(closed) > 1:
        speck = _SPECK * diameter(mesh.vertices) ** 2
        closed, sheets = ([one for one in some if area(one) > speck] for some in (closed, sheets))
    flat = {sheet for sheet in sheets if is_flat(sheet.vertices)}
    if fill and (hollow := [sheet for sheet in sheets if sheet not in flat]):
        patched = filled(hollow)
        mended, unmended = shells_of(patched, Edges(patched.faces))
        if mended:
            closed += mended
            sheets = [sheet for sheet in sheets if sheet in flat] + unmended
            faults.add(Fault.HOLES)
    solids, inside_out = solids_of(closed)
    faults |= {Fault.FLIPPED} if inside_out else set()
    return Repaired(tuple(solids), tuple(sheets), frozenset(faults))
