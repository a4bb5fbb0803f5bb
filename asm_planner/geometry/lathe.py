"""Solids of revolution about z."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from asm_planner.geometry.solid import Shape
from asm_planner.geometry.surface import Surface
from asm_planner.geometry.vectors import Array

_LEVELS = 60


def revolved(outline: Array, sides: int) -> Surface:
    """The surface of a closed, anticlockwise outline of (radius, z) rows, turned about z."""
    angles = np.arange(sides) * 2 * np.pi / sides
    radius, z = outline[:, :1], np.repeat(outline[:, 1:], sides, axis=1)
    vertices = np.stack([radius * np.cos(angles), radius * np.sin(angles), z], axis=-1)
    index = np.arange(len(outline) * sides).reshape(-1, sides)
    on_axis = outline[:, 0] == 0
    index[on_axis] = index[on_axis, :1]
    beside, above = np.roll(index, -1, axis=1), np.roll(index, -1, axis=0)
    diagonal = np.roll(beside, -1, axis=0)
    faces = np.stack([[index, beside, diagonal], [index, diagonal, above]])
    faces = faces.transpose(0, 2, 3, 1).reshape(-1, 3)
    faces = faces[np.all(faces != faces[:, [1, 2, 0]], axis=1)]
    used, faces = np.unique(faces, return_inverse=True)
    return Surface(vertices.reshape(-1, 3)[used], faces.reshape(-1, 3))


def lathe(heights: Array, radii: Array, tolerance: float) -> Shape:
    """A shape, its own core, that contains edges at every angle. A row gives an edge's two ends."""
    upward = np.argsort(heights, axis=1)
    (low, high), (bottom, top) = (np.take_along_axis(x, upward, 1).T for x in (heights, radii))
    step = tolerance / 16
    levels = np.unique(np.append(np.floor(low / step), np.ceil(high / step))) * step
    if len(levels) > _LEVELS:
        levels = levels[np.linspace(0, len(levels) - 1, _LEVELS).astype(int)]
    slope = (top - bottom) / np.maximum(high - low, 1e-12)
    outline = [(0.0, levels[0])]
    for floor, ceiling in pairwise(levels):
        within = (low <= ceiling) & (high >= floor)
        # Along an edge the radius is convex, so the straight line between its ends bounds it.
        first = (bottom + slope * np.maximum(floor - low, 0))[within]
        last = (top - slope * np.maximum(high - ceiling, 0))[within]
        radius = max(first.max(initial=step), last.max(initial=step))
        outline += [(radius, floor), (radius, ceiling)]
    rows = np.array([*outline, (0.0, levels[-1])])
    sides = int(np.clip(np.pi * np.sqrt(rows[:, 0].max() / (2 * step)), 12, 128))
    rows[:, 0] /= np.cos(np.pi / sides)
    shape = Shape(revolved(rows, sides), tolerance)
    shape.skin = shape.core = shape.given
    return shape
