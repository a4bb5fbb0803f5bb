import json

import pytest
from support.command_line import BALL_VALVE, PROJECT, assert_refused, run, validate

EXAMPLE = PROJECT / "examples" / "two_robots"
GEARBOX, UNLIKE, PAIR = (EXAMPLE / f"{name}.yaml" for name in ("gearbox", "unlike_cell", "cell"))


def scheduled(source, cell, output, *flags):
    outcome = run("schedule", source, "--cell", cell, "-o", output, "--time-limit", 900, *flags)
    assert outcome.status == 0, outcome
    assert run("check", source, output, "--cell", cell, *flags).status == 0
    tree = json.loads(output.read_text())
    validate(tree, "plan")
    return tree


def test_the_ball_valve_gains_from_a_second_robot(tmp_path):
    tree = scheduled(BALL_VALVE, PAIR, tmp_path / "s.json")
    assert (tree["status"], tree["makespan"], tree["lower_bound"]) == ("optimal", 59, 59)
    assert "total_time" not in tree
    assert all(step["path"] for step in tree["steps"])
    assert sorted(step["start"] for step in tree["steps"]) == [s["start"] for s in tree["steps"]]


def test_a_real_assembly_is_scheduled_with_every_join_checked(shared, tmp_path):
    tree = scheduled(shared / "assemblies" / "duct", PAIR, tmp_path / "s.json", "--unit", "cm")
    assert tree["status"] == "optimal"
    assert all(step["path"] for step in tree["steps"])


@pytest.fixture(scope="module")
def gearbox(tmp_path_factory):
    return json.dumps(scheduled(GEARBOX, UNLIKE, tmp_path_factory.mktemp("gearbox") / "s.json"))


@pytest.mark.parametrize(
    ("task", "change", "words"),
    [
        ("press_gear", {"robot": "right"}, "robot right has no tool press"),
        ("press_gear", {"robot": "middle"}, "unknown robot 'middle'"),
        ("press_gear", {"start": 0, "end": 9}, "is free and changed over only at 3 s"),
        ("press_gear", {"end": 11}, "task press_gear takes 9 s"),
        ("press_gear", {"tool": "gripper"}, "needs tool press"),
        ("press_gear", {"start": None}, "needs a robot, a start and an end"),
        ("close", {"moved": ["cover"]}, "task close joins"),
        ("close", {"end": 99}, "the schedule ends at 99"),
    ],
)
def test_check_names_what_is_wrong(gearbox, tmp_path, task, change, words):
    tree = json.loads(gearbox)
    next(step for step in tree["steps"] if step["task"] == task).update(change)
    (tmp_path / "s.json").write_text(json.dumps(tree))
    outcome = run("check", GEARBOX, tmp_path / "s.json", "--cell", UNLIKE)
    assert (outcome.status, words in outcome.out) == (1, True), outcome.out


def test_check_counts_the_transport(gearbox, tmp_path):
    (tmp_path / "s.json").write_text(gearbox)
    (tmp_path / "far.yaml").write_text(UNLIKE.read_text().split("transport:")[0] + "transport: 50")
    outcome = run("check", GEARBOX, tmp_path / "s.json", "--cell", tmp_path / "far.yaml")
    assert (outcome.status, "arrives from robot" in outcome.out) == (1, True)


def test_a_graph_without_a_tree_says_what_nobody_makes(tmp_path):
    (tmp_path / "g.yaml").write_text(GEARBOX.read_text().replace("- {id: seal_cover", "#"))
    outcome = run("schedule", tmp_path / "g.yaml", "--cell", PAIR, "-o", tmp_path / "s.json")
    assert outcome.status == 1
    assert "makes [cover, seal]" in json.loads((tmp_path / "s.json").read_text())["reason"]


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (UNLIKE, "[gripper, driver]", "[griper]", "did you mean 'gripper'"),
        (GEARBOX, "robot: right", "robot: third", "tasks[tap_bearing].robot"),
        (GEARBOX, "moved: [gear]", "moved: [shaft]", "shaft stands on both sides"),
        (GEARBOX, "tool: driver", "tool: drill", "unknown tool 'drill'"),
    ],
)
def test_names_that_do_not_fit_are_refused(tmp_path, file, old, new, words):
    (tmp_path / "bad.yaml").write_text(file.read_text().replace(old, new))
    graph, cell = (tmp_path / "bad.yaml" if each == file else each for each in (GEARBOX, UNLIKE))
    assert_refused(run("schedule", graph, "--cell", cell), "bad.yaml", words)
