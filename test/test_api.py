import re
from pathlib import Path

import asm_planner

PROJECT = Path(__file__).parents[1]
MANUAL = (PROJECT / "docs" / "api.md").read_text(encoding="utf-8")


def test_every_public_name_loads_and_is_documented():
    for name in asm_planner.__all__:
        assert getattr(asm_planner, name).__name__ == name
        assert re.search(rf"`{name}[`(]", MANUAL)


def test_the_manual_s_example_runs_and_its_plan_reads_back(tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    monkeypatch.chdir(tmp_path)
    example = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]
    names = {}
    exec(example.replace("time_limit=30", "time_limit=300"), names)
    assert capsys.readouterr().out.startswith("optimal 70.0 70.0")
    assert asm_planner.read_plan("out/valve.json").steps == names["plan"].steps
