import io
import shutil

import pytest
import trimesh
from support.solids import checked, warned

from asm_planner.cad.reading import read_cad


@pytest.mark.parametrize(
    ("folder", "count"),
    [
        ("as1_pe_203", 18),
        ("beam", 5),
        ("duct", 8),
        ("dfki_pendulum", 23),
        ("servo_dashboard", 14),
        ("cnc_trolley", 85),
    ],
)
def test_every_part_is_there_and_closed(shared, folder, count):
    parts = read_cad(shared / "assemblies" / folder).parts
    assert len({part.id for part in parts}) == count
    assert all(checked(part.mesh).volume > 0 for part in parts)
    # A surface in the bore of the trolley's spring washers must not become a plug.
    assert all(checked(part.mesh).body_count == 1 for part in parts if "DIN_127" in part.id)


@pytest.mark.parametrize("folder", ["as1-oc-214", "as1_pe_203", "cnc_tightener"])
def test_placements_agree_with_opencascades_own(shared, folder):
    import cascadio

    path = next((shared / "assemblies" / folder).glob("*.[sS][tT]*[pP]"))
    glb = cascadio.load(path.read_bytes(), tol_linear=0.05)
    scene = trimesh.load_scene(io.BytesIO(glb), file_type="glb")
    ours = [checked(part.mesh).bounds for part in read_cad(path).parts]
    meshes = [one for one in scene.dump() if isinstance(one, trimesh.Trimesh)]
    assert len(meshes) == len(ours)
    for theirs in meshes:
        assert min(abs(theirs.bounds - box).max() for box in ours) < 1e-3 * scene.scale


def test_catia_parts_in_neighbouring_files(shared, tmp_path):
    folder = shutil.copytree(shared / "awkward" / "s1-c5-214", tmp_path / "s1")
    folder.chmod(0o755)
    model = read_cad(folder)
    assert (len(model.parts), model.warnings) == (11, ())
    (folder / "HEAD_BACK.stp").unlink()
    model = read_cad(folder / "s1-c5-214.stp")
    assert len(model.parts) == 10
    assert warned(model, "HEAD_BACK.stp", "missing")
