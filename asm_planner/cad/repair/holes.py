"""Fill the holes of open shells, where the shape of what is missing is plain."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asm_planner.cad.meshes.polygons import flattened, loop_normal, outline_triangles
from asm_planner.cad.repair.topology import Edges, Indices, area, following
from asm_planner.cad.scene import diameter, joined
from asm_planner.model.mesh import Mesh

_FLAT = 1e-4
"""Flat to within this share of its size."""
_CURVED_SHARE = 0.25
"""A hole that is not flat is filled if the patch adds at most this share to the shell's area."""
_MOST_LOOPS = 5_000
_MOST_CORNERS = 300


@dataclass(frozen=True, eq=False)
class _Rim:
    """The edge of a hole, running as the face that fills it must."""

    loop: Indices
    points: NDArray[np.float64]
    normal: NDArray[np.float64]
    area: float
    flat: bool
    shell_area: float


def is_flat(points: NDArray[np.float64]) -> bool:
    spokes = points - points.mean(axis=0)
    normal = np.linalg.eigh(spokes.T @ spokes)[1][:, 0]
    return bool(np.abs(spokes @ normal).max() <= _FLAT * diameter(points))


def filled(shells: list[Mesh]) -> Mesh:
    """The shells as one mesh, with patches. A missing face may have joined several of them."""
    mesh = joined(shells)
    edges = Edges(mesh.faces)
    loops = _loops(edges)
    if len(loops) > _MOST_LOOPS:
        return mesh
    areas = np.repeat([area(one) for one in shells], [len(one.vertices) for one in shells])
    rims = [_rim(loop, mesh.vertices[loop], areas[loop[0]]) for loop in loops]
    rims.sort(key=lambda rim: -rim.area)
    centres = np.array([rim.points.mean(axis=0) for rim in rims]).reshape(-1, 3)
    normals = np.array([rim.normal for rim in rims]).reshape(-1, 3)
    free = np.ones(len(rims), dtype=bool)
    patches = []
    for index, rim in enumerate(rims):
        if not free[index]:
            continue
        free[index] = False
        if not rim.flat:
            patch = _least_area(mesh.vertices, rim.loop)
            if area(Mesh(mesh.vertices, patch)) <= _CURVED_SHARE * rim.shell_area:
                patches.append(patch)
            continue
        opposed = np.flatnonzero(free & (normals @ rim.normal < -0.999))
        heights = (centres[opposed] - centres[index]) @ rim.normal
        level = np.abs(heights) <= 10 * _FLAT * diameter(rim.points)
        inner = [other for other in opposed[level] if _surrounds(rim, rims[other])]
        free[inner] = False
        facing = opposed[~level][np.argsort(np.abs(heights[~level]))]
        twin = next((other for other in facing if _is_twin(rim, rims[other])), None)
        if not inner and twin is not None and not _walled(mesh, edges, rim, rims[twin]):
            free[twin] = False
            patches.append(_wall(rim, rims[twin]))
        else:
            outline = [rim.loop, *(rims[other].loop for other in inner)]
            patches.append(outline_triangles(mesh.vertices, outline))
    return Mesh(mesh.vertices, np.vstack([mesh.faces, *patches]))


def _rim(loop: Indices, points: NDArray[np.float64], shell_area: float) -> _Rim:
    normal = loop_normal(points)
    size = float(np.linalg.norm(normal))
    return _Rim(loop, points, normal / (size or 1), size, is_flat(points), shell_area)


def _loops(edges: Edges) -> list[Indices]:
    loose = edges.loose()
    onward = defaultdict(list)
    for head, tail in zip(edges.head[loose].tolist(), edges.tail[loose].tolist(), strict=True):
        onward[head].append(tail)
    loops = []
    for start in list(onward):
        path, seen = [start], {start: 0}
        while onward[path[-1]]:
            vertex = onward[path[-1]].pop()
            if vertex in seen:
                loop = path[seen[vertex] :]
                loops.append(np.array(loop))
                for passed in loop[1:]:
                    del seen[passed]
                    path.pop()
            else:
                seen[vertex] = len(path)
                path.append(vertex)
    return [loop for loop in loops if len(loop) > 2]


def _surrounds(outer: _Rim, inner: _Rim) -> bool:
    x, y = flattened(outer.points - inner.points[0], outer.normal).T
    turns = np.diff(np.arctan2(y, x), append=np.arctan2(y[0], x[0]))
    winding = ((turns + np.pi) % (2 * np.pi) - np.pi).sum()
    return bool(inner.flat and inner.area < 0.9999 * outer.area and winding > np.pi)


def _is_twin(one: _Rim, other: _Rim) -> bool:
    """Whether the rims are alike and in line, as at the two ends of a bore."""
    spans = [flattened(rim.points, one.normal) for rim in (one, other)]
    boxes = [np.r_[span.min(axis=0), span.max(axis=0)] for span in spans]
    aligned = np.abs(boxes[0] - boxes[1]).max() < 0.03 * np.sqrt(one.area)
    return bool(other.flat and aligned and other.area > 0.95 * one.area)


def _walled(mesh: Mesh, edges: Edges, one: _Rim, other: _Rim) -> bool:
    """Whether faces already run from one rim towards the other, so that the ends are missing."""
    loose = edges.loose()
    on_rim = loose[np.isin(edges.tail[loose], one.loop)]
    wings = mesh.vertices[edges.head[following(on_rim)]] - mesh.vertices[edges.tail[on_rim]]
    towards = (other.points[0] - one.points[0]) @ one.normal
    return bool(np.median(wings @ one.normal / towards) > 1e-3)


def _wall(one: _Rim, other: _Rim) -> Indices:
    """A band between two rims, which advances along whichever is behind."""
    seen = flattened(other.points - one.points[0], one.normal)
    back = np.roll(np.arange(len(other.loop)), -np.linalg.norm(seen, axis=1).argmin() - 1)[::-1]
    rings, shares = [], []
    for loop, points in ((one.loop, one.points), (other.loop[back], other.points[back])):
        steps = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
        rings.append(np.r_[loop, loop[0]])
        shares.append((np.cumsum(steps) - steps / 2) / steps.sum())
    first = np.argsort(np.concatenate(shares), kind="stable") < len(one.loop)
    i, j = np.cumsum(first), np.cumsum(~first)
    behind = np.where(first, rings[0][i - 1], rings[1][j - 1])
    return np.column_stack([behind, rings[0][i], rings[1][j]])


def _least_area(vertices: NDArray[np.float64], loop: Indices) -> Indices:
    """The triangles of least area that span a loop, by dynamic programming over its chords."""
    count = len(loop)
    if count > _MOST_CORNERS:
        return outline_triangles(vertices, [loop])
    points = vertices[loop]
    cost = np.zeros((count, count))
    apex = np.zeros((count, count), dtype=int)
    for width in range(2, count):
        start = np.arange(count - width)[:, None]
        middle, end = start + np.arange(1, width), start + width
        chord = points[end] - points[start]
        areas = np.linalg.norm(np.cross(points[middle] - points[start], chord), axis=2)
        # Short chords keep the patch on a curved face, where least area alone would cut across.
        totals = cost[start, middle] + cost[middle, end] + areas + 0.1 * (chord**2).sum(axis=2)
        cost[start, end] = totals.min(axis=1)[:, None]
        apex[start, end] = start + 1 + totals.argmin(axis=1)[:, None]
    triangles, chords = [], [(0, count - 1)]
    for low, high in chords:
        if high - low > 1:
            triangles.append((low, apex[low, high], high))
            chords += [(low, apex[low, high]), (apex[low, high], high)]
    return loop[np.array(triangles)]
