import json

from support.command_line import PROJECT, assert_refused, run, validate

EXAMPLE = PROJECT / "examples" / "tending"
FLAGS = ("--machines", 3, "--speed", 5)


def test_yaml_and_csv_give_one_schedule_which_passes_check(tmp_path):
    yaml, csv = tmp_path / "yaml.json", tmp_path / "csv.json"
    assert "proven optimal" in run("tend", EXAMPLE / "lathes.yaml", "-o", yaml).out
    assert run("tend", EXAMPLE / "jobs.csv", "-o", csv, *FLAGS).status == 0
    tree = json.loads(yaml.read_text())
    validate(tree, "tending-schedule")
    assert tree["moves"] == json.loads(csv.read_text())["moves"]
    assert (tree["moves"][0]["from"], tree["moves"][-1]["to"]) == ("input", "output")
    assert run("check", EXAMPLE / "jobs.csv", yaml, *FLAGS).status == 0
    slower = run("check", EXAMPLE / "lathes.yaml", yaml, "--speed", 6)
    assert (slower.status, "the trip takes" in slower.out) == (1, True)


def test_check_takes_a_bare_schedule_from_elsewhere(tmp_path):
    (tmp_path / "t.yaml").write_text("{machines: 1, speed: 2, jobs: [{id: a, duration: 5}]}")
    moves = [
        {"job": "a", "from": "input", "to": 1, "start": 0, "end": 2},
        {"job": "a", "from": 1, "to": "output", "start": 8, "end": 10},
    ]
    (tmp_path / "s.json").write_text(
        json.dumps({"status": "feasible", "makespan": 10, "moves": moves})
    )
    assert run("check", tmp_path / "t.yaml", tmp_path / "s.json").status == 0


def test_bad_input_is_refused_in_one_line(tmp_path):
    assert_refused(run("tend", EXAMPLE / "jobs.csv"), "jobs.csv", "--machines")
    assert_refused(run("tend", tmp_path / "jobs.xlsx"), "save its sheet of jobs as CSV")
    assert_refused(run("tend", EXAMPLE / "jobs.csv", *FLAGS, "--encoding", "klingon"), "klingon")
    assert_refused(run("tend", EXAMPLE / "lathes.yaml", "--speed", "nan"), "speed")


def test_the_output_never_overwrites_the_jobs(tmp_path):
    (tmp_path / "jobs.csv").write_text("id,duration\na,1\n")
    (tmp_path / "t.yaml").write_text("{machines: 1, speed: 2, jobs: jobs.csv}")
    for name in ("t.yaml", "jobs.csv"):
        assert_refused(run("tend", tmp_path / "t.yaml", "-o", tmp_path / name), name)
