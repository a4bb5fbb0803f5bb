"""3MF packages: objects, components and build items, also across several model files."""

from __future__ import annotations

import io
import re
import zipfile
from array import array
from collections import Counter
from dataclasses import dataclass, field
from urllib.parse import unquote
from xml.parsers import expat

import numpy as np

from asm_planner.cad import limits
from asm_planner.cad.naming import first_telling, listing
from asm_planner.cad.scene import Body, Matrix, Node, Scene, instances_of, raw_mesh, rgb
from asm_planner.model.control import Stop
from asm_planner.model.errors import InputError
from asm_planner.model.mesh import Vector

_METRES = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "meter": 1.0}
_METRES |= {"inch": 0.0254, "foot": 0.3048}
_CHUNK = 1 << 20
_Attributes = dict[str, str]


@dataclass
class _Object:
    attributes: _Attributes
    coordinates: array[float] = field(default_factory=lambda: array("d"))
    corners: array[int] = field(default_factory=lambda: array("q"))
    paints: Counter[tuple[str, str]] = field(default_factory=Counter)
    components: list[_Attributes] = field(default_factory=list)


class _Model:
    """One XML file of a package, parsed as a stream."""

    def __init__(self, archive: zipfile.ZipFile, name: str, stop: Stop) -> None:
        self.metres = 1e-3
        self.objects: dict[str, _Object] = {}
        self.items: list[_Attributes] = []
        self.palettes: dict[str, list[str]] = {}
        self._object = _Object({})
        self._palette: list[str] = []
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.StartDoctypeDeclHandler = _refuse_doctype
        try:
            with archive.open(name) as stream:
                while chunk := stream.read(_CHUNK):
                    limits.check_stop(stop)
                    parser.Parse(chunk, False)
            parser.Parse(b"", True)
        except (expat.ExpatError, NotImplementedError, RuntimeError) as error:
            raise InputError(f"is not a valid 3MF file ({error})", field=name) from None

    def _start(self, tag: str, given: _Attributes) -> None:
        tag = tag.rpartition(":")[2]
        current = self._object
        if tag == "triangle":
            current.corners.extend((int(given["v1"]), int(given["v2"]), int(given["v3"])))
            if "p1" in given:
                current.paints[
                    given.get("pid", current.attributes.get("pid", "")), given["p1"]
                ] += 1
        elif tag == "vertex":
            current.coordinates.extend((float(given["x"]), float(given["y"]), float(given["z"])))
        elif tag == "object":
            self._object = self.objects[given["id"]] = _Object(given)
            limits.check_bodies(len(self.objects))
        elif tag in ("component", "item"):
            uses = current.components if tag == "component" else self.items
            uses.append({key.rpartition(":")[2]: value for key, value in given.items()})
            limits.check_bodies(len(uses))
        elif tag in ("basematerials", "colorgroup"):
            self._palette = self.palettes[given["id"]] = []
        elif tag in ("base", "color"):
            self._palette.append(given.get("displaycolor") or given.get("color", ""))
        elif tag == "model":
            self.metres = _METRES[given.get("unit", "millimeter")]


def _refuse_doctype(*_: object) -> None:
    raise InputError("has a document type declaration, which 3MF forbids")


class _Package:
    def __init__(self, archive: zipfile.ZipFile, stop: Stop) -> None:
        self._archive = archive
        self._stop = stop
        self._names = {name.lower(): name for name in archive.namelist()}
        self._models: dict[str, _Model] = {}
        self._nodes: dict[tuple[str, str], Node[Body]] = {}
        self.supports: list[str] = []

    def root(self) -> Node[Body]:
        start = "3D/3dmodel.model"
        if "_rels/.rels" in self._names:
            with self._archive.open(self._names["_rels/.rels"]) as stream:
                target = re.search(rb"""Target=["']([^"']+\.model)["']""", stream.read(_CHUNK))
            start = target[1].decode() if target else start
        return Node("", children=self._uses(self._model(start).items, start, "", 0))

    def _model(self, path: str) -> _Model:
        name = self._names.get(unquote(path).lstrip("/").lower())
        name = name or self._names.get(path.lstrip("/").lower())
        if name is None:
            raise InputError(f"is not a whole 3MF package: it lacks {path}")
        if name not in self._models:
            self._models[name] = _Model(self._archive, name, self._stop)
        return self._models[name]

    def _uses(
        self, uses: list[_Attributes], path: str, above: str, depth: int
    ) -> tuple[tuple[Node[Body], Matrix], ...]:
        children = []
        for use in uses:
            node = self._node(use.get("path", path), use["objectid"], depth)
            name = first_telling(node.name, use.get("partnumber", ""), above)
            matrix = np.eye(4)
            if "transform" in use:
                matrix[:3] = np.array(use["transform"].split(), dtype=float).reshape(4, 3).T
                matrix[:3, 3] *= self._model(path).metres
            children.append((node if node.children else Node(name, node.bodies), matrix))
        return tuple(children)

    def _node(self, path: str, number: str, depth: int) -> Node[Body]:
        if (path, number) not in self._nodes:
            limits.check_nesting(depth)
            model = self._model(path)
            if number not in model.objects:
                raise InputError(f"is damaged: object {number} is missing")
            source = model.objects[number]
            given = source.attributes
            name = first_telling(given.get("name", ""), given.get("partnumber", ""))
            bodies: tuple[Body, ...] = ()
            if given.get("type", "model").endswith("support"):
                self.supports.append(name or f"object {number}")
            elif source.corners:
                mesh = raw_mesh(source.coordinates, source.corners, model.metres)
                bodies = (Body(mesh, name, _color(source, model)),)
            children = self._uses(source.components, path, name, depth + 1)
            self._nodes[path, number] = Node(name, bodies, children)
        return self._nodes[path, number]


def _color(source: _Object, model: _Model) -> Vector | None:
    paints = source.paints.copy()
    if "pid" in source.attributes:
        own = (source.attributes["pid"], source.attributes.get("pindex", "0"))
        paints[own] += len(source.corners) // 3 - source.paints.total()
    for (palette, index), _ in paints.most_common():
        for code in model.palettes.get(palette, [])[int(index) :][:1]:
            if re.match("#[0-9A-Fa-f]{6}", code):
                return rgb(np.array(list(bytes.fromhex(code[1:7]))) / 255)
    return None


def read_3mf(data: bytes, stop: Stop) -> Scene:
    if not data.startswith(b"PK"):
        raise InputError("is not a 3MF file: it is no zip archive")
    if not zipfile.is_zipfile(io.BytesIO(data)):
        raise InputError("is truncated: the zip archive has no directory")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never inflates a member past the size that it declares.
        limits.check_size(sum(member.file_size for member in archive.infolist()))
        package = _Package(archive, stop)
        instances = instances_of(package.root())
    supports = f"{listing(package.supports)}: left out, being supports for printing"
    return Scene(instances, (supports,) if package.supports else ())
