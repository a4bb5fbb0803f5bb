"""Solids: a shape, which like parts share with all that is known of it, and a pose."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, wraps
from itertools import count
from typing import Any, Protocol, TypeVar
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from asm_planner.geometry.shrink import shrunk, simplified
from asm_planner.geometry.surface import Surface
from asm_planner.geometry.vectors import (
    Array,
    Indices,
    fingerprint,
    inverse,
    lengths,
    transform,
    translation,
)

T = TypeVar("T")

_SHRINK_SHARE = 0.48
_LIKENESS_SHARE = 0.01
"""Shares of the tolerance. With simplification taken from the first, they stay under a half."""

_serials = count()


class Triangles(Protocol):
    @property
    def vertices(self) -> Array: ...

    @property
    def faces(self) -> Indices: ...


class Shape:
    """A part's form in a frame of its own: its ``skin``, and the shrunk ``core`` that collides."""

    def __init__(self, given: Surface, tolerance: float) -> None:
        self.given = given
        self.tolerance = tolerance
        self.serial = next(_serials)
        """Names the shape in caches, without keeping it alive."""
        self._known: dict[Hashable, Any] = {}

    @cached_property
    def _simplified(self) -> tuple[Surface, float]:
        return simplified(self.given, self.tolerance)

    @cached_property
    def skin(self) -> Surface:
        return self._simplified[0]

    @cached_property
    def core(self) -> Surface:
        return shrunk(self.skin, _SHRINK_SHARE * self.tolerance - self._simplified[1])

    def deformed(self, move: Callable[[Array], Array]) -> Shape:
        """A stand-in whose vertices are moved, for a pair that is allowed to flex."""
        shape = Shape(Surface(move(self.skin.vertices), self.skin.faces), self.tolerance)
        shape.skin = shape.given
        shape.core = Surface(move(self.core.vertices), self.core.faces)
        return shape

    def recall(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = compute()
        result: T = self._known[key]
        return result


def per_shape(function: Callable[[Shape], T]) -> Callable[[Shape], T]:
    """Compute once for all like parts."""

    @wraps(function)
    def cached(shape: Shape) -> T:
        return shape.recall(function, lambda: function(shape))

    return cached


@dataclass(frozen=True, eq=False)
class Solid:
    shape: Shape
    to_world: Array

    @cached_property
    def to_local(self) -> Array:
        return inverse(self.to_world)

    @cached_property
    def vertices(self) -> Array:
        return transform(self.to_world, self.shape.skin.vertices)

    @cached_property
    def bounds(self) -> Array:
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    @property
    def tolerance(self) -> float:
        return self.shape.tolerance

    def moved(self, matrix: Array) -> Solid:
        return Solid(self.shape, matrix @ self.to_world)

    def local_direction(self, direction: Array) -> Array:
        return direction @ self.to_world[:3, :3]

    def world_direction(self, direction: Array) -> Array:
        return direction @ self.to_world[:3, :3].T

    def frame_of(self, other: Solid) -> Array:
        """The matrix from the other's own frame to this one's."""
        return self.to_local @ other.to_world

    def pair_key(self, other: Solid) -> Hashable:
        """Equal for like pairs of parts that lie alike."""
        return other.shape.serial, fingerprint(self.frame_of(other), 1e-8)

    def extent(self, direction: Array) -> tuple[float, float]:
        along = self.vertices @ direction
        return float(along.min()), float(along.max())


_solids: WeakKeyDictionary[Triangles, dict[float, Solid]] = WeakKeyDictionary()
_shapes: WeakValueDictionary[Hashable, Shape] = WeakValueDictionary()


def solid_of(mesh: Triangles, tolerance: float) -> Solid:
    """The mesh as a solid. What is learnt of it is kept for as long as the mesh lives."""
    known = _solids.setdefault(mesh, {})
    if tolerance not in known:
        known[tolerance] = _new_solid(mesh, tolerance)
    return known[tolerance]


def _new_solid(mesh: Triangles, tolerance: float) -> Solid:
    centre = mesh.vertices.mean(axis=0)
    centred = mesh.vertices - centre
    spread = round(float(lengths(centred).mean()) / tolerance, 1)
    key = (hashlib.sha256(mesh.faces.tobytes()).digest(), len(centred), spread, tolerance)
    if (shape := _shapes.get(key)) is not None:
        pose = translation(centre)
        pose[:3, :3] = _best_rotation(shape.given.vertices, centred)
        misfit = lengths(transform(pose, shape.given.vertices) - mesh.vertices).max()
        if misfit <= _LIKENESS_SHARE * tolerance:
            return Solid(shape, pose)
    shape = Shape(Surface(centred, mesh.faces), tolerance)
    _shapes.setdefault(key, shape)
    return Solid(shape, translation(centre))


def _best_rotation(source: Array, target: Array) -> Array:
    left, _, right = np.linalg.svd(target.T @ source)
    return left @ np.diag([1, 1, np.sign(np.linalg.det(left @ right))]) @ right
