"""Wavefront OBJ files, with the colours of their material libraries."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asm_planner.cad import limits
from asm_planner.cad.code_pages import decoded
from asm_planner.cad.files import neighbour, plain_text
from asm_planner.cad.meshes.numbers import numbers
from asm_planner.cad.meshes.polygons import triangulated
from asm_planner.cad.patches import one_body
from asm_planner.cad.repair.topology import compacted
from asm_planner.cad.scene import Body, check_corners, raw_mesh, rgb
from asm_planner.model.errors import InputError
from asm_planner.model.mesh import Vector

# Whole runs of like lines are matched at once, which leaves their numbers to numpy.
_RUN = re.compile(
    rb"((?:[ \t]*+v[ \t].*\n)++)|((?:[ \t]*+f[ \t].*\n)++)|(?:v[nt].*\n)++"
    rb"|[ \t]*+(o|g|usemtl|mtllib)\b(.*)\n|.*\n"
)
_LIBRARY_BYTES = 1 << 24


def has_curves(data: bytes) -> bool:
    """Whether the file has lines, curves or free-form surfaces, which are not read."""
    return any(mark in data for mark in (b"\nl ", b"\ncurv ", b"\nsurf "))


def read_obj(data: bytes, metres: float, path: Path) -> list[Body]:
    """A body for each object, or for each group if there is one object or none."""
    text = plain_text(data) + b"\n"
    if b"\0" in text[:4096]:
        raise InputError("is not an OBJ file")
    limits.check_triangles(text.count(b"\nf "))
    text = re.sub(rb"#.*", b"", text).replace(b"\\\n", b" ") + b"\n"
    vertex_runs, face_runs, known, states = [], [], [], []
    state = dict.fromkeys((b"o", b"g", b"usemtl"), b"")
    colors: dict[bytes, Vector] = {}
    count = 0
    for match in _RUN.finditer(text):
        if match.lastindex == 1:
            vertex_runs.append(match[1])
            count += vertex_runs[-1].count(b"\n")
        elif match.lastindex == 2:
            face_runs.append(match[2])
            known.append(count)
            states.append(tuple(state.values()))
        elif match[3] == b"mtllib":
            colors |= _library(decoded([match[4].strip()])[0], path)
        elif match[3]:
            state[match[3]] = match[4].strip()
    if not face_runs:
        return []
    vertices, tint = _vertices(b"".join(vertex_runs), count)
    lines = [run.count(b"\n") for run in face_runs]
    corners, sizes = _polygons(b"".join(face_runs), sum(lines))
    corners += np.where(corners > 0, -1, np.repeat(np.repeat(known, lines), sizes))
    check_corners(corners, len(vertices))
    vertices = raw_mesh(vertices, [], metres).vertices
    faces = triangulated(vertices, corners, sizes)
    runs = np.split(faces, np.cumsum(sizes - 2)[np.cumsum(lines)[:-1] - 1])
    several_objects = len({name for name, _, _ in states}) > 1
    grouped: dict[bytes, dict[bytes, list[NDArray[np.int64]]]] = defaultdict(dict)
    for (name, group, material), run in zip(states, runs, strict=True):
        name = name if several_objects else group or name
        grouped[name].setdefault(material, []).append(run)
    limits.check_bodies(len(grouped))
    return [
        one_body(
            [
                Body(compacted(vertices, np.concatenate(some)), color=colors.get(material, tint))
                for material, some in materials.items()
            ],
            name,
        )
        for name, materials in zip(decoded(list(grouped)), grouped.values(), strict=True)
    ]


def _vertices(text: bytes, count: int) -> tuple[NDArray[np.float64], Vector | None]:
    """The points, and their mean colour if they carry one."""
    if not count:
        raise InputError("has faces but no vertices")
    width = len(text[: text.index(b"\n")].split()) - 1
    values = numbers(text.replace(b"v", b" "), float)
    if len(values) != count * width:
        width = 3
        values = numbers(b" ".join(re.findall(rb"v((?:[ \t]+\S+){3})", text)), float)
    if width < 3 or len(values) != count * width:
        raise InputError("is damaged or truncated: a vertex has fewer than three coordinates")
    rows = values.reshape(count, width)
    return rows[:, :3], rgb(rows[:, 3:].mean(axis=0)) if width >= 6 else None


def _polygons(text: bytes, count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The vertex numbers of all faces, and how many each face has."""
    if b"/" in text:
        text = re.sub(rb"/\S*+", b"", text)
    # No vertex has the number 0, so it can mark where each face starts.
    values = numbers(text.replace(b"f", b"0"), np.int64)
    starts = np.flatnonzero(values == 0)
    sizes = np.diff(starts, append=len(values)) - 1
    if len(starts) != count:
        raise InputError("a face names vertex 0, but OBJ counts from 1")
    if sizes.min() < 3:
        raise InputError("is damaged or truncated: a face has fewer than three vertices")
    limits.check_triangles(int(sizes.sum()) - 2 * count)
    return values[values != 0], sizes


def _library(name: str, beside: Path) -> dict[bytes, Vector]:
    """Colours are a nicety, so a library that is missing or odd is passed over."""
    path = neighbour(name, beside, beside.parent)
    colors, material = {}, b""
    try:
        if path and path.stat().st_size <= _LIBRARY_BYTES:
            lines = re.findall(rb"(?m)^\s*?(newmtl|Kd)[ \t]+(.*)", plain_text(path.read_bytes()))
            for keyword, rest in lines:
                if keyword == b"newmtl":
                    material = rest.strip()
                else:
                    colors[material] = rgb([float(word) for word in rest.split()[:3]])
    except (OSError, ValueError):
        pass
    return colors
