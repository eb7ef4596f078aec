import copy
import os
import pickle
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import is_gone, wait_until

from pysot_mopls import ExternalCommand, Names, minimize
from pysot_mopls.optimization_problems import CommandError

PYTHON = [sys.executable, "-S", "-c"]


@pytest.fixture
def template(tmp_path):
    (tmp_path / "modèle 1").mkdir()
    return tmp_path / "modèle 1"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_placeholders_change_no_other_byte(template, encoding):
    content = "°C {{x0}}\r\n{ {{1, 2}} }\n{{x1:8.2f}}\r{{x2}}"
    (template / "in put.txt").write_bytes(content.encode(encoding))
    (template / "table.bin").write_bytes(b"\0\xff{{x0}}")
    work = template.parent / "dé jà"
    problem = ExternalCommand(
        [*PYTHON, "print(1)"], [(0, 9)] * 3, int_var=[2], template=template, workdir=work, keep=True
    )
    problem.eval([1 / 3, 2, 4])
    (folder,) = work.iterdir()
    assert (
        folder / "in put.txt"
    ).read_bytes() == "°C 0.3333333333333333\r\n{ {{1, 2}} }\n    2.00\r4".encode(encoding)
    assert (folder / "table.bin").read_bytes() == b"\0\xff{{x0}}"
    assert (template / "in put.txt").read_bytes() == content.encode(encoding)


def test_stray_bytes_in_the_output_do_no_harm():
    code = r"import sys; sys.stdout.buffer.write(b'\xc3\xa9 \xeb\n{{x0}} 2')"
    assert ExternalCommand([*PYTHON, code], [(0, 1)]).eval([0.5]).tolist() == [0.5, 2]


def test_arguments_stay_text(tmp_path):
    choice = f"$(touch {tmp_path}/x); 'a' \"b\" *"
    command = [*PYTHON, "import sys; print(len(sys.argv), len(sys.argv[1]))", "{{kind}}"]
    names = Names(variables=["kind"], choices={"kind": ["plain", choice]})
    assert ExternalCommand(command, [(0, 1)], cat_var=[0], names=names).eval([1]).tolist() == [2, len(choice)]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("sys.exit(3)", "exit code 3"),
        ("pass", "did not write out.txt"),
        ("open('out.txt', 'w').write('nan 1')", "NaN"),
        ("open('out.txt', 'w').write('1 2 3')", "holds 3 values"),
    ],
)
def test_a_failure_carries_standard_error_keeps_its_folder_and_reads_no_stale_output(template, code, cause):
    (template / "out.txt").write_text("1 2")
    command = [*PYTHON, f"import sys; sys.stderr.write('x' * 9000 + 'diverged'); {code}", "{{x0}}"]
    work, names = template.parent / "work", Names(objectives=["a", "b"])
    with pytest.raises(CommandError, match=f"(?s){cause}.*diverged$"):
        ExternalCommand(
            command, [(0, 1)], names=names, template=template, output="out.txt", workdir=work
        ).eval([0])
    assert len(list(work.iterdir())) == 1


def test_minimize_on_threads_kills_a_program_and_its_children_at_the_timeout(tmp_path):
    code = f"""
import subprocess
if {{{{x0}}}} < 0.25:
    child = subprocess.Popen({[*PYTHON, "import time; time.sleep(300)"]})
    print(child.pid, file=open("child", "w"), flush=True)
    child.wait()
print({{{{x0}}}}, 1)
"""
    result = minimize(
        ExternalCommand([*PYTHON, code], [(0, 1)], workdir=tmp_path),
        max_evals=4,
        workers=2,
        timeout=3,
        seed=0,
    )
    assert ["timeout" in failure.cause for failure in result.failures] == [True]
    np.testing.assert_array_equal(result.fX[:, 0], result.X[:, 0])
    (kept,) = tmp_path.iterdir()
    wait_until(lambda: is_gone(int((kept / "child").read_text())))


@pytest.mark.skipif(os.name != "posix", reason="needs a shell script")
def test_a_program_in_the_template_on_worker_processes(template):
    (template / "sim").write_text("#!/bin/sh\necho {{x0}} 2\n")
    (template / "sim").chmod(0o555)
    result = minimize(
        ExternalCommand(["./sim"], [(0, 1)], template=template), max_evals=5, backend="processes"
    )
    np.testing.assert_array_equal(result.fX[:, 0], result.X[:, 0])
    assert len(result.X) == 5


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"command": "sim {{x0}}"}, "command must be a list"),
        ({"command": ["no-such-program", "{{x0}}"]}, "not found"),
        ({"command": [*PYTHON, "{{x1}}"]}, "nearest is 'x0'"),
        ({"command": [*PYTHON, "{{x0:q}}"]}, "wrong format"),
        ({"command": [*PYTHON, "1"]}, "'x0' is unused"),
        ({"template": "no-such-folder"}, "template must be a folder"),
        ({"output": "../out"}, "output must be a path within"),
        ({"parse": "regex", "pattern": "("}, "pattern must be"),
    ],
)
def test_mistakes_are_refused_early(wrong, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ExternalCommand(**{"command": [*PYTHON, "{{x0}}"], "bounds": [(0, 1)]} | wrong)


def test_links_standard_input_and_environment(template):
    (template / "weather").mkdir()
    (template / "weather" / "rain").write_text("3")
    (template / "alias").symlink_to("in.txt")
    (template / "in.txt").write_text("{{x0}}")
    code = (
        "import os; print(input(), open('alias').read(), os.environ['RATE'], open('weather/rain').read(),"
        "+os.path.islink('weather'), +os.path.samefile(os.environ['PWD'], '.'))"
    )
    options = {"link": ["weather"], "stdin": "in.txt", "env": {"RATE": "{{x1}}"}}
    problem = ExternalCommand([*PYTHON, code], [(0, 1)] * 2, template=template, **options)
    assert problem.eval([0.5, 0.25]).tolist() == [0.5, 0.5, 0.25, 3, 1, 1]
    assert (template / "weather" / "rain").exists()


def test_what_counts_as_success(tmp_path):
    code = "print('FATAL: dry cell' * ({{x0}} > 0.5)); print(1, 2); raise SystemExit(3)"
    options = {"fail_pattern": "^FATAL", "workdir": tmp_path / "runs"}
    problem = ExternalCommand([*PYTHON, code], [(0, 1)], exit_codes=[3], **options)
    result = minimize(problem, max_evals=4, seed=0)
    assert (result.X <= 0.5).all() and all("dry cell" in failure.cause for failure in result.failures)
    assert sorted(os.listdir(tmp_path / "runs")) == [f"point-{f.id}" for f in result.failures] != []
    with pytest.raises(CommandError, match="exit code 3.*\n1 2"):
        ExternalCommand([*PYTHON, code], [(0, 1)], **options).eval([0])


@pytest.mark.parametrize(("words", "message"), [(["{{x0:.1f}}"], "x0"), (["{{x0}}", ">", "log"], "shell")])
def test_doubtful_arguments_get_a_warning(template, words, message):
    with pytest.warns(UserWarning, match=message):
        ExternalCommand([*PYTHON, "pass", *words], [(0.001, 0.01)], template=template)


def test_a_script_with_windows_line_ends_gets_a_warning(template):
    (template / "run.sh").write_bytes(b"#!/bin/sh\r\necho $1\r\n")
    (template / "run.sh").chmod(0o755)
    with pytest.warns(UserWarning, match="line ends"):
        ExternalCommand(["./run.sh", "{{x0}}"], [(0, 1)], template=template)


# On a busy machine a program may be well under way before the thread that started it runs again.
STALL = """
import time
from pysot_mopls.simulators import processes
start = processes._start
processes._start = lambda *args, **options: (start(*args, **options), time.sleep(150))[0]"""


@pytest.mark.parametrize(
    ("sent", "backend", "stalled"),
    [
        ("SIGHUP", "threads", False),
        ("SIGKILL", "threads", False),
        ("SIGHUP", "processes", False),
        ("SIGKILL", "processes", False),
        ("SIGHUP", "threads", True),
        ("SIGKILL", "threads", True),
    ],
)
def test_no_program_outlives_its_run(tmp_path, sent, backend, stalled):
    if stalled and sys.platform != "linux":
        pytest.skip("needs /proc")
    script = f"""{STALL if stalled else ""}
import signal
from pysot_mopls import ExternalCommand, minimize
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
command = ["sh", "-c", "(sleep 150 & echo $! > {tmp_path}/pid); sleep 150", "{{{{x0}}}}"]
minimize(ExternalCommand(command, [(0, 1)], workdir="runs"), max_evals=4, backend={backend!r})"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as process:
        wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        pid = int((tmp_path / "pid").read_text())
        assert not is_gone(pid)
        process.send_signal(getattr(signal, sent))
    wait_until(lambda: is_gone(pid))


@pytest.mark.skipif(os.name != "posix", reason="the commands were pickled on Linux")
def test_commands_pickled_by_the_second_release_still_run(tmp_path):
    old = pickle.loads((Path(__file__).parent / "data/commands-v2.pickle").read_bytes())
    old["text"]._workdir = tmp_path
    assert old["text"].eval([0.25]).tolist() == [0.25, 2]
    with pytest.raises(CommandError, match="fail_pattern"):
        old["text"].eval([0.75])
    assert old["folder"].eval([0.25]).tolist() == [1]  # it reads with `bool`
    assert "the command" in old["text"].fingerprint()
    assert old["space"].nearest(np.array([[4.0]])).tolist() == [[5]]


def test_thousands_of_poor_fields_get_a_few_warnings(template):
    (template / "in.txt").write_text("".join(f"{{{{x{j}:.0f}}}}\n" for j in range(900)))
    with pytest.warns(UserWarning) as caught:
        ExternalCommand([*PYTHON, "pass"], [(0, 1)] * 900, template=template)
    assert len(caught) == 11 and "890 more fields" in str(caught[-1].message)


def test_a_resumed_run_keeps_the_unit_of_its_first_result(tmp_path):
    code = "import sys; t = {{x0}}; print('delay =', f'{1000 * t} ms' if t < 1 else f'{t} s')"

    def run(budget):
        problem = ExternalCommand([*PYTHON, code], [(0.5, 20)], names=Names(objectives=["delay"]))
        return minimize(problem, x0=[0.75], max_evals=budget, seed=0, journal=tmp_path / "run.jsonl")

    run(1)
    with pytest.warns(UserWarning, match="counted in 'ms'"):
        result = run(4)
    assert result.X.max() > 1
    np.testing.assert_allclose(result.fX, 1000 * result.X)


@pytest.mark.parametrize("far", [1e12, np.inf])
def test_a_point_keeps_its_digits_however_wide_the_bounds(far):
    problem = ExternalCommand([*PYTHON, "print({{x0}}, {{x1:d}})"], [(-far, far)] * 2, int_var=[1])
    result = minimize(problem, x0=[1e-9 / 3, 7], max_evals=6, seed=0)
    assert result.fX.tolist() == result.X.tolist() and result.X[0].tolist() == [1e-9 / 3, 7]


@pytest.mark.parametrize("far", [1e12, np.inf])
def test_between_wide_bounds_a_format_is_judged_by_the_first_point(far):
    with warnings.catch_warnings(action="error"):
        problem = ExternalCommand([*PYTHON, "print({{x0:9.4f}})"], [(-far, far)])
        copy.copy(problem).eval([2.5])
    with pytest.warns(UserWarning, match="too coarse"):
        problem.eval([2.5e-4])
