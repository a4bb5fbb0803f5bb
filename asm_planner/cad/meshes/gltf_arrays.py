"""The container of a glTF 2.0 or GLB file: its JSON, and the arrays that it describes."""

from __future__ import annotations

import base64
import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from asm_planner.cad import limits
from asm_planner.cad.code_pages import decoded
from asm_planner.cad.files import neighbour, plain_text, read_bytes
from asm_planner.model.errors import InputError

_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")


class GltfArrays:
    def __init__(self, data: bytes, path: Path | None) -> None:
        self._path = path
        self._buffers: dict[int, memoryview] = {}
        self._embedded = memoryview(b"")
        text = self._unpack(data) if data.startswith(b"glTF") else plain_text(data)
        if not text.lstrip().startswith(b"{"):
            raise InputError("is not a glTF or GLB file")
        self.document: dict[str, Any] = json.loads(decoded([text.rstrip(b"\0")])[0])
        if not str(self.document["asset"]["version"]).startswith("2"):
            raise InputError("is not glTF 2.0; export it again in that version")
        for extension in self.document.get("extensionsRequired", ()):
            if extension in _COMPRESSIONS:
                raise InputError(f"is compressed ({extension}); export it without compression")

    def _unpack(self, data: bytes) -> bytes:
        if len(data) < 20 or struct.unpack_from("<I", data, 8)[0] > len(data):
            raise InputError("is truncated: it is shorter than its header says")
        version, _, length = struct.unpack_from("<III", data, 4)
        if version != 2:
            raise InputError("is not glTF 2.0; export it again in that version")
        self._embedded = memoryview(data)[28 + length :]
        return data[20 : 20 + length]

    def count(self, accessor: int) -> int:
        return int(self.document["accessors"][accessor]["count"])

    def array(self, index: int) -> NDArray[Any]:
        """An accessor's values, a row an element."""
        accessor = self.document["accessors"][index]
        kind = np.dtype(_TYPES[accessor["componentType"]])
        shape = (self.count(index), _WIDTHS[accessor["type"]])
        limits.check_triangles(shape[0] // 3)
        values = self._view(accessor, kind, shape) if "bufferView" in accessor else None
        if sparse := accessor.get("sparse"):
            values = np.zeros(shape, kind) if values is None else values.copy()
            index_kind = np.dtype(_TYPES[sparse["indices"]["componentType"]])
            rows = self._view(sparse["indices"], index_kind, (sparse["count"], 1))[:, 0]
            values[rows] = self._view(sparse["values"], kind, (len(rows), shape[1]))
        if values is None:
            raise InputError(f"accessor {index} has no data")
        if accessor.get("normalized") and kind.kind != "f":
            return np.maximum(values / np.iinfo(kind).max, -1.0)
        return values

    def _view(
        self, user: dict[str, Any], kind: np.dtype[Any], shape: tuple[int, int]
    ) -> NDArray[Any]:
        view = self.document["bufferViews"][user["bufferView"]]
        data = self._buffer(view["buffer"])[view.get("byteOffset", 0) :][: view["byteLength"]]
        row = kind.itemsize * shape[1]
        stride, offset = view.get("byteStride") or row, user.get("byteOffset", 0)
        if stride < row or offset < 0 or offset + stride * (shape[0] - 1) + row > len(data):
            raise InputError("is truncated or damaged: an array runs past the end of its buffer")
        return np.ndarray(shape, kind, data, offset, (stride, kind.itemsize))

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            uri = self.document["buffers"][index].get("uri")
            if uri is None:
                return self._embedded
            if uri.startswith("data:"):
                data = base64.b64decode(uri.partition(",")[2])
            elif self._path and (file := neighbour(unquote(uri), self._path, self._path.parent)):
                data = read_bytes(file)
            else:
                raise InputError(f"its buffer {uri!r} is missing; it must lie in the same folder")
            limits.check_size(len(data) + sum(map(len, self._buffers.values())))
            self._buffers[index] = memoryview(data)
        return self._buffers[index]
