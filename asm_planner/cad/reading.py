"""Read a CAD input into parts."""

from __future__ import annotations

import io
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from asm_planner.model.control import Stop, never
from asm_planner.model.elements import Part
from asm_planner.model.mesh import Mesh

METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
MESHES = (".stl", ".obj", ".ply")


@dataclass(frozen=True)
class CadModel:
    name: str
    parts: tuple[Part, ...]
    warnings: tuple[str, ...] = ()


def is_cad(path: str | PathLike[str]) -> bool:
    path = Path(path)
    return path.is_dir() or path.suffix.lower() in (*MESHES, ".step", ".stp", ".glb")


def read_mesh(path: str | PathLike[str], unit: str = "mm") -> tuple[Mesh, tuple[str, ...]]:
    import trimesh

    return _welded(trimesh.load_mesh(path), METRES[unit]), ()


def read_cad(path: str | PathLike[str], unit: str = "mm", stop: Stop = never) -> CadModel:
    import cascadio
    import trimesh

    path = Path(path)
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in MESHES)
        if files:
            return CadModel(path.name, tuple(Part(f.stem, read_mesh(f, unit)[0]) for f in files))
        path = next(f for f in sorted(path.iterdir()) if f.suffix.lower() in (".step", ".stp"))
    data = path.read_bytes()
    if path.suffix.lower() != ".glb":
        data = cascadio.load(data, tol_linear=0.02, tol_angular=0.4, use_parallel=False)
    scene: Any = trimesh.load_scene(io.BytesIO(data), file_type="glb")
    parts = []
    for node in sorted(scene.graph.nodes_geometry):
        matrix, name = scene.graph[node]
        if isinstance(scene.geometry[name], trimesh.Trimesh):
            mesh = _welded(scene.geometry[name], 1.0).transformed(matrix)
            parts.append(Part(f"{name}_{len(parts)}".replace(" ", "_"), mesh))
    return CadModel(path.stem, tuple(parts))


def _welded(mesh: Any, scale: float) -> Mesh:
    vertices, index = np.unique(np.round(mesh.vertices * scale, 9), axis=0, return_inverse=True)
    faces = index.reshape(-1)[mesh.faces]
    return Mesh(vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)])
