"""A binary glTF 2.0 file under construction. trimesh writes the format, but no animation."""

from __future__ import annotations

import json
import struct
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asm_planner.model.mesh import Vector
from asm_planner.report.display_mesh import DisplayMesh

_COMPONENT_TYPES = {"float32": 5126, "uint32": 5125}
_ELEMENT_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}
_VERTEX_BUFFER, _INDEX_BUFFER = 34962, 34963


class GlbDocument:
    def __init__(self) -> None:
        self._lists: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
        self._binary = bytearray()
        self._channels: list[dict[str, Any]] = []
        self._samplers: list[dict[str, Any]] = []

    def add_node(self, name: str, parent: int | None, pose: Sequence[float], **more: object) -> int:
        """The first node is the scene's root."""
        turn = np.divide(pose[3:], np.linalg.norm(pose[3:])).tolist()
        node = self._add("nodes", name=name, translation=list(pose[:3]), rotation=turn, **more)
        if parent is not None:
            self._lists["nodes"][parent].setdefault("children", []).append(node)
        return node

    def add_mesh(self, name: str, mesh: DisplayMesh, colour: Vector, centred: bool) -> int:
        linear = [channel**2.2 for channel in colour]
        look = {"baseColorFactor": [*linear, 1.0], "metallicFactor": 0.1, "roughnessFactor": 0.6}
        vertices = mesh.vertices if centred else mesh.points.astype(np.float32)
        primitive = {
            "attributes": {
                "POSITION": self._accessor(vertices, _VERTEX_BUFFER),
                "NORMAL": self._accessor(mesh.normals, _VERTEX_BUFFER),
            },
            "indices": self._accessor(mesh.faces.reshape(-1, 1), _INDEX_BUFFER),
            "material": self._add("materials", pbrMetallicRoughness=look, doubleSided=True),
        }
        return self._add("meshes", name=name, primitives=[primitive])

    def animate(self, node: int, path: str, times: NDArray[Any], values: NDArray[Any]) -> None:
        """Scale jumps from key to key, since it only shows and hides."""
        self._channels.append(
            {"sampler": len(self._samplers), "target": {"node": node, "path": path}}
        )
        self._samplers.append(
            {
                "input": self._accessor(times.astype(np.float32).reshape(-1, 1)),
                "output": self._accessor(values.astype(np.float32)),
                "interpolation": "STEP" if path == "scale" else "LINEAR",
            }
        )

    def to_bytes(self) -> bytes:
        tree = {
            "asset": {"version": "2.0", "generator": "asm-planner"},
            "scene": 0,
            "scenes": [{"nodes": [0]}],
            "buffers": [{"byteLength": len(self._binary)}],
            **self._lists,
        }
        if self._channels:
            tree["animations"] = [
                {"name": "assembly", "channels": self._channels, "samplers": self._samplers}
            ]
        text = json.dumps(tree, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text
        chunks += struct.pack("<I4s", len(self._binary), b"BIN\0") + self._binary
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks

    def _accessor(self, rows: NDArray[Any], target: int | None = None) -> int:
        view = {"buffer": 0, "byteOffset": len(self._binary), "byteLength": rows.nbytes}
        self._binary += rows.tobytes()
        return self._add(
            "accessors",
            bufferView=self._add("bufferViews", **view, **({"target": target} if target else {})),
            componentType=_COMPONENT_TYPES[rows.dtype.name],
            count=len(rows),
            type=_ELEMENT_TYPES[rows.shape[1]],
            min=rows.min(axis=0).tolist(),
            max=rows.max(axis=0).tolist(),
        )

    def _add(self, kind: str, /, **entry: object) -> int:
        self._lists[kind].append(entry)
        return len(self._lists[kind]) - 1
