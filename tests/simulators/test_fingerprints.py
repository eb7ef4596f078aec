"""A fingerprint changes with all that decides a program's outputs, and with nothing else."""

import os
import shutil
import sys
from functools import partial

import pytest

from pysot_mopls import ExternalCommand
from pysot_mopls.pest.files import PestFiles
from pysot_mopls.simulators import digests, fingerprints

FILES = {
    "model/in.txt": "{{x0}}\nfixed = 3\n",
    "model/soil/depth.txt": "1\n2\n",
    "model/weather/rain.txt": "0\n5\n",
    "model/out.txt": "left by a run\n",
    "model/a.tpl": "ptf ~\n~x0        ~\n",
    "model/a.in": "0.5\n",
    "a.ins": "pif ~\nl1 !h! !q!\n",
    "sim.py": "from routing import muskingum\n",
    "routing/muskingum.py": "K = 2\n",
    "unrelated.py": "",
    "calls.txt": "",
    "solver": "#!/bin/sh\necho 1\n",
}
PEST = {"pest": PestFiles({"a.tpl": "a.in"}, {"../a.ins": "out.txt"})}
READING = "the reading of the results"


@pytest.fixture
def home(tmp_path):
    for name, text in FILES.items():
        path = tmp_path / "study" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    (tmp_path / "study/solver").chmod(0o755)
    return tmp_path / "study"


def program(home, runner=sys.executable, more=(), **options):
    usual = {"link": ["weather"], "output": "out.txt", "env": {"DATA": f"{home}/data"}}
    command = [runner, home / "sim.py", home / "calls.txt", *more]
    return ExternalCommand(command, [(0, 1)], template=home / "model", **usual | options)


def differences(old, new):
    return {name for name in old | new if old.get(name) != new.get(name)}


@pytest.mark.parametrize(
    ("file", "part"),
    [
        ("model/in.txt", "the file in.txt"),
        ("model/soil/depth.txt", "the file soil/depth.txt"),
        ("model/weather/rain.txt", "the file weather/rain.txt"),
        ("model/new.txt", "the file new.txt"),
        ("model/a.tpl", "the file a.tpl"),
        ("a.ins", "the file a.ins outside the template"),
        ("sim.py", "the script sim.py"),
        ("routing/muskingum.py", "the script sim.py"),
        ("solver", "the program"),
        ("unrelated.py", None),
        ("calls.txt", None),
        ("model/out.txt", None),
        ("model/a.in", None),
        ("model/.DS_Store", None),
        ("model/in.txt~", None),
        ("model/run.jsonl", None),
        ("model/run.jsonl.lock", None),
    ],
)
def test_an_edited_file_is_named(home, file, part):
    def fingerprint():
        return program(home, home / "solver", **PEST).fingerprint(ignore=[home / "model/run.jsonl"])

    before = fingerprint()
    with open(home / file, "a") as edited:
        edited.write("l1\n")
    assert differences(before, fingerprint()) == {part} - {None}


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ({"more": ["--fast"]}, "the command"),
        ({"runner": "sh"}, "the command"),
        ({"env": {"DATA": "/elsewhere"}}, "the environment variable DATA"),
        ({"stdin": "in.txt"}, "the standard input"),
        ({"parse": "json"}, READING),
        ({"trailing": 1}, READING),
        ({"output": ["out.txt", "-"]}, READING),
        ({"timeout": 5, "keep": True, "fail_pattern": "oops", "exit_codes": [0, 1]}, None),
        ({"decimal": ".", "trailing": 0, "whole_lines": True, "link": []}, None),
    ],
)
def test_a_changed_setting_is_named(home, options, part):
    assert differences(program(home).fingerprint(), program(home, **options).fingerprint()) == {part} - {None}


def test_a_study_that_went_to_another_machine_is_the_same(home):
    before = program(home, **PEST).fingerprint()
    moved = home.with_name("other place")
    shutil.move(home, moved)
    for name, text in FILES.items():
        (moved / name).write_bytes(text.replace("\n", "\r\n").encode())
    (python := home.with_name("python3.99")).symlink_to(shutil.which("sh"))
    assert program(moved, python, workdir=moved / "runs", **PEST).fingerprint() == before


def test_line_ends_count_only_in_binary_files(tmp_path):
    def of(data):
        (tmp_path / "file").write_bytes(data)
        return digests.of_file(tmp_path / "file")

    long_line = b"x" * (digests._CHUNK_BYTES - 1)
    assert of(long_line + b"\r\n1") == of(long_line + b"\n1") != of(long_line + b"\n2")
    assert of(b"\0\r\n") != of(b"\0\n")


def test_a_huge_linked_file_is_sampled_and_its_time_is_kept(home):
    path = home / "model/weather/grid.nc"
    with open(path, "wb") as file:
        file.truncate(2**40)  # takes no space, but would take many minutes to read
    problem = program(home)
    before, times = problem.fingerprint(), problem.file_times()
    os.utime(path, (0, 0))
    assert problem.fingerprint() == before
    assert differences(times, problem.file_times()) == set(times) == {"the file weather/grid.nc"}
    with open(path, "r+b") as file:
        file.seek(-1, os.SEEK_END)
        file.write(b"1")
    assert differences(before, problem.fingerprint()) == set(times)
    path.unlink()


def test_many_files_are_named_in_groups(home, monkeypatch):
    monkeypatch.setattr(fingerprints, "_NAMED_FILES", 3)
    before = program(home).fingerprint()
    (home / "model/soil/depth.txt").write_text("3")
    assert differences(before, program(home).fingerprint()) == {"a file soil/*.txt"}


def test_a_function_counts_by_its_code_and_settings():
    def column(j):
        return lambda text: text.split()[j]

    def first(text, j=0):
        """Neither a name nor a docstring counts."""
        return text.split()[j]

    functions = [column(0), column(1), first, partial(first, j=1), lambda t: t + 1, lambda t: t - 1, float]
    assert len({digests.digest(function) for function in functions}) == len(functions)
    assert digests.digest(first) == digests.digest(lambda line, i=0: line.split()[i])
