"""A STEP product: its files, the files that they refer to, and a mesh for every body."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asm_planner.cad import limits
from asm_planner.cad.files import blaming, neighbour
from asm_planner.cad.naming import first_telling, listing
from asm_planner.cad.repair.topology import open_length, welded
from asm_planner.cad.scene import Body, Instance, Node, Scene, diameter, instances_of
from asm_planner.cad.step.entities import read_entities
from asm_planner.cad.step.exact import body_file, landmarks
from asm_planner.cad.step.mesher import Job, Mesher
from asm_planner.cad.step.structure import Item, StepFile
from asm_planner.cad.step.tessellated import tessellated_mesh
from asm_planner.model.control import Stop
from asm_planner.model.errors import InputError
from asm_planner.model.mesh import Mesh, Vector

STEP_SUFFIXES = (".step", ".stp", ".stpz", ".p21")
CHORD_SHARE = 1.25e-4
"""The greatest chord error, as a share of the product's diameter."""
ANGLE = 0.5
"""OpenCASCADE's angular deflection; a circle gets at least 26 sides from it."""
_RETRIES = ((0.3, 0.35), (0.05, 0.5))
"""Factors on the chord error, with angles, for a solid of which a face was not meshed."""


def read_step(paths: Sequence[Path], default_metres: float, stop: Stop) -> Scene:
    """The product in one file, or in the STEP files of one folder."""
    library = _Library(paths[0].parent, default_metres, stop)
    instances = instances_of(library.root(paths))
    if not instances and library.missing:
        raise InputError(
            f"its parts are in other files, which are missing: {listing(library.missing, 50)}; "
            "put them in its folder"
        )
    bodies = _Bodies(instances, stop)
    bodies.mesh()
    placed = tuple(bodies.placed(instance) for instance in instances)
    warnings = library.warnings()
    if bodies.failed:
        warnings.append(f"{listing(bodies.failed)}: left out a body that could not be meshed")
    return Scene(tuple(one for one in placed if one.bodies), tuple(warnings))


class _Library:
    """The files of one product. Each is read once, however often it is referred to."""

    def __init__(self, folder: Path, default_metres: float, stop: Stop) -> None:
        self._folder = folder
        self._default_metres = default_metres
        self._stop = stop
        self._files: dict[Path, StepFile] = {}
        self._products: dict[Path, Node[Item]] = {}
        self._referred: set[Path] = set()
        self._passed_over: list[Path] = []
        self._bytes = 0
        self.missing: list[str] = []

    def root(self, paths: Sequence[Path]) -> Node[Item]:
        products = {path: self._product(path, 0) for path in paths}
        tops = [path for path in paths if path.resolve() not in self._referred]
        assemblies = [path for path in tops if len(products[path].children) > 1]
        if len(assemblies) > 1:
            names = listing([path.name for path in assemblies])
            raise InputError(f"holds several assemblies ({names}); name the one to plan")
        if assemblies or len(tops) == 1:
            top = (assemblies or tops)[0]
            self._passed_over = [path for path in tops if path != top]
            product = products[top]
            if not product.children or len(product.bodies) < 2:
                return product
            # Bodies drawn in the top assembly itself belong to no component: each is a part.
            loose = [
                Node(first_telling(item.file.body_name(item.number), product.name), (item,))
                for item in product.bodies
                if item.number in item.file.solids
            ]
            if len(loose) < len(product.bodies):
                return product
            return Node("", children=(*product.children, *((one, np.eye(4)) for one in loose)))
        parts = [
            Node(path.stem, tuple(_placed_items(instances_of(products[path])))) for path in tops
        ]
        return Node("", children=tuple((part, np.eye(4)) for part in parts))

    def warnings(self) -> list[str]:
        files = [file for file in self._files.values() if file.path not in self._passed_over]
        causes = {
            "missing, so the parts in it are left out; a referenced file must be a STEP file "
            "in or under the input's folder": self.missing,
            "not read, being no part of the assembly": [one.name for one in self._passed_over],
            "left out, having no solid or surface": [
                name for file in files for name in file.omissions.empty
            ],
            "curves are left out": [name for file in files for name in file.omissions.curves],
            "left out a swept or CSG solid; export it as a boundary representation": [
                name for file in files for name in file.omissions.unread
            ],
            "left out a solid that belongs to no product": [
                name for file in files for name in file.omissions.unplaced
            ],
            f"states no unit; taking {self._default_metres * 1000:g} mm, which --unit changes": [
                file.path.name for file in files if not file.frames.has_unit
            ],
        }
        for file in files:
            if file.guessed_names:
                cause = f"names are not Unicode, and are read as {file.entities.code_page}"
                causes.setdefault(cause, []).append(file.path.name)
        return [
            f"{listing(names, 50 if names is self.missing else 6)}: {cause}"
            for cause, names in causes.items()
            if names
        ]

    def _product(self, path: Path, depth: int) -> Node[Item]:
        key = path.resolve()
        if key not in self._products:
            with blaming(path, "STEP"):
                if key in self._files:
                    raise InputError("refers to itself, directly or through other files")
                self._bytes += path.stat().st_size if path.is_file() else 0
                limits.check_size(self._bytes, limits.STEP_BYTES)
                entities = read_entities(path, self._stop)
                self._files[key] = StepFile(path, entities, self._default_metres)
                self._products[key] = self._files[key].product(self._follow, depth)
        return self._products[key]

    def _follow(self, name: str, origin: StepFile, depth: int) -> Node[Item] | None:
        # A reference may name the native file, of which a STEP export lies beside it.
        stem = name.rpartition(".")[0] or name
        names = [name] if name.lower().endswith(STEP_SUFFIXES) else []
        for candidate in names + [stem + suffix for suffix in STEP_SUFFIXES]:
            path = neighbour(candidate, origin.path, self._folder)
            if path and path != origin.path.resolve():
                self._referred.add(path)
                return self._product(path, depth)
        self.missing.append(name)
        return None


def _placed_items(instances: Sequence[Instance[Item]]) -> list[Item]:
    return [
        replace(item, matrix=instance.matrix @ item.matrix)
        for instance in instances
        for item in instance.bodies
    ]


_Key = tuple[StepFile, int]


class _Bodies:
    """Meshes each distinct body once, to a chord error that suits the whole product."""

    def __init__(self, instances: Sequence[Instance[Item]], stop: Stop) -> None:
        self._instances = instances
        self._stop = stop
        self._texts: dict[_Key, str] = {}
        self._jobs: dict[str, Job] = {}
        self._solid_texts: set[str] = set()
        self._points: dict[_Key, NDArray[np.float64]] = {}
        self._colors: dict[_Key, Vector | None] = {}
        self._meshes: dict[_Key | str, Mesh | None] = {}
        self._placed: dict[tuple[Item, ...], tuple[Body, ...]] = {}
        self.failed: list[str] = []
        for instance in instances:
            for item in instance.bodies:
                if (item.file, item.number) not in self._points:
                    limits.check_stop(stop)
                    with blaming(item.file.path, "STEP"):
                        self._prepare(item, instance.name)

    def _prepare(self, item: Item, component: str) -> None:
        key, entities = (item.file, item.number), item.file.entities
        units = item.file.frames.units(item.representation)
        members = entities.reachable([item.number])
        if lacking := [member for member in members if member not in entities.text]:
            raise InputError(f"is damaged: entity #{lacking[0]} is missing", field=component)
        self._colors[key] = item.file.colors.of_body(members, item.representation)
        if item.number in item.file.tessellated:
            mesh = self._meshes[key] = tessellated_mesh(entities, item.number, units.metres)
            points = mesh.vertices if mesh else np.empty((0, 3))
        else:
            text = self._texts[key] = body_file(entities, members, units)
            self._jobs.setdefault(text, Job(text, 0.0, ANGLE, item.file.path, component))
            if item.number in item.file.solids:
                self._solid_texts.add(text)
            points = landmarks(entities, members) * units.metres
            if not (np.abs(points) < limits.COORDINATE).all():
                raise InputError("a coordinate is NaN, infinite or absurd", field=component)
        self._points[key] = points[:: 1 + len(points) // 500]

    def _chord(self) -> float:
        items = _placed_items(self._instances)
        items = [item for item in items if item.number in item.file.solids] or items
        clouds = [
            self._points[item.file, item.number] @ item.matrix[:3, :3].T + item.matrix[:3, 3]
            for item in items
        ]
        size = diameter(np.concatenate([np.empty((0, 3)), *clouds])) or 0.1
        # In steps, so that rounding in the file does not change the meshes.
        return float(2 ** (np.floor(2 * np.log2(max(size * CHORD_SHARE, 1e-8))) / 2))

    def mesh(self) -> None:
        chord = self._chord()
        uses = Counter(
            self._texts.get((item.file, item.number))
            for instance in self._instances
            for item in instance.bodies
        )
        gaps = dict.fromkeys(self._jobs, np.inf)
        triangles = 0
        with Mesher(self._stop) as mesher:
            for factor, angle in ((1.0, ANGLE), *_RETRIES):
                jobs = [
                    replace(job, chord=chord * factor, angle=angle)
                    for text, job in self._jobs.items()
                    if factor == 1 or (text in self._solid_texts and gaps[text] > 100 * chord)
                ]
                for index, mesh in mesher.meshes(jobs):
                    text = jobs[index].text
                    if mesh is None:
                        continue
                    mesh = welded(mesh)
                    gap = open_length(mesh)
                    if gap < gaps[text] / 2:
                        triangles += len(mesh.faces) * uses[text] * (text not in self._meshes)
                        limits.check_triangles(triangles)
                        self._meshes[text], gaps[text] = mesh, gap

    def placed(self, instance: Instance[Item]) -> Instance[Body]:
        if instance.bodies not in self._placed:
            bodies = []
            for item in instance.bodies:
                key = (item.file, item.number)
                mesh = self._meshes.get(self._texts.get(key, key))
                if mesh is None:
                    self.failed.append(instance.name)
                    continue
                if not np.array_equal(item.matrix, np.eye(4)):
                    mesh = mesh.transformed(item.matrix)
                solid = item.number in item.file.solids
                solid |= item.file.entities.kind(item.number) == "TESSELLATED_SOLID"
                name = item.file.body_name(item.number)
                bodies.append(Body(mesh, name, self._colors[key], surface=not solid))
            self._placed[instance.bodies] = tuple(bodies)
        return Instance(
            instance.name, self._placed[instance.bodies], instance.matrix, instance.within
        )
