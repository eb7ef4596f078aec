"""Any executable as a pySOT problem."""

from __future__ import annotations

import copy
import errno
import math
import os
import shutil
import stat
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import IO, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..files import text
from ..problem import checks
from ..problem.box import BoxProblem
from ..problem.names import Names
from ..problem.outcome import Outcome
from ..problem.space import Space
from . import outputs
from .processes import kill_tree
from .templates import FileTemplate, Template, is_binary

_STDERR_BYTES = 2000  # from its end, in a failure's cause
_SCAN_BYTES = 2**26  # larger files of a template are searched for placeholders only if `inputs` names them

StrPath = str | os.PathLike[str]


class CommandError(RuntimeError):
    """An external command gave no result. The message ends with what it last wrote to standard error."""


class ExternalCommand(BoxProblem):
    """Runs a program, without a shell, in a fresh copy of a template folder for each evaluation.

    ``{{name}}`` in an argument or a file of the template becomes the variable's value at full precision;
    ``{{name:12.4f}}`` takes one of Python's format specifications.

    Parameters
    ----------
    command : list of str
        The program and its arguments. The program is sought in the template, then in the current folder,
        then on the PATH.
    bounds : array_like, shape (dim, 2)
    names : Names, optional
        Names the placeholders (by default x0, x1, ...) and the outputs. A choice is written by its name.
    template : path, optional
    inputs : list of str, optional
        Glob patterns of the template's files with placeholders; by default all text files that have any.
    output : str, optional
        The file, within the working folder, that holds the results; by default standard output.
    parse : "numbers", "json", "regex" or callable
        How to find the objectives and constraints in that text. A callable takes the text.
    pattern : str, optional
        For "regex": a group for each output, in order or by name.
    timeout : float, optional
        Seconds after which the program is killed, with its children.
    workdir : path, optional
        Where the working folders go; by default the system's temporary folder.
    keep : bool
        Whether to keep the folders of successful evaluations too.
    int_var, log_var, cat_var, n_constraints
        As for `MOPLSStrategy`.

    Examples
    --------
    >>> import sys
    >>> problem = ExternalCommand([sys.executable, "-c", "print({{x0}} + 1, {{x0}} * 4)"], [(0, 1)])
    >>> problem.eval([0.5])
    array([1.5, 2. ])
    """

    def __init__(
        self,
        command: Sequence[StrPath],
        bounds: ArrayLike,
        *,
        names: Names | None = None,
        template: StrPath | None = None,
        inputs: Sequence[str] | None = None,
        output: StrPath | None = None,
        parse: str | outputs.Reader = "numbers",
        pattern: str | None = None,
        timeout: float | None = None,
        workdir: StrPath | None = None,
        keep: bool = False,
        int_var: ArrayLike | None = None,
        log_var: ArrayLike | None = None,
        cat_var: ArrayLike | None = None,
        n_constraints: int | None = None,
    ) -> None:
        super().__init__(bounds)
        self.space = space = Space(bounds, int_var, log_var, cat_var)
        self.int_var, self.cont_var = np.flatnonzero(space.discrete), np.flatnonzero(~space.discrete)
        self.log_var, self.cat_var = space.log_var, space.cat_var
        checks.instance("names", names, Names)
        names = names or Names()
        self.n_constraints = len(names.constraints) if n_constraints is None else n_constraints
        checks.integer("n_constraints", self.n_constraints, 0)
        self.names = names.completed(variables=self.dim, constraints=self.n_constraints)
        self._outputs = [*self.names.objectives, *self.names.constraints] if names.objectives else []
        self._read = outputs.reader(parse, pattern, self._outputs)
        self._timeout = None if timeout is None else checks.positive("timeout", timeout)
        self._keep = checks.flag("keep", keep)

        self._template = None if template is None else Path(template).resolve()
        self._workdir = None if workdir is None else Path(workdir).resolve()
        self._output = None if output is None else PurePath(output)
        self._check_paths()
        sample = self.placeholders(space.lb)
        self._program, self._arguments = self._command(command, sample)
        self._files = self._input_files(inputs, sample)
        used = set().union(*(t.used for t in self._arguments), *(t.used for t in self._files.values()))
        for name in sample:
            if name not in used:
                raise ValueError(
                    f"variable {name!r} is unused: no argument or input file holds {{{{{name}}}}}"
                )
        self._running: set[int] = set()
        self._killed = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_space" in state:  # from a checkpoint of format 1
            state["space"] = state.pop("_space")
        self.__dict__.update(state)

    def _check_paths(self) -> None:
        if self._template and not self._template.is_dir():
            raise ValueError(f"template must be a folder, got {self._template}")
        parent = self._workdir or Path(tempfile.gettempdir()).resolve()
        if self._template and parent.is_relative_to(self._template):
            raise ValueError(f"workdir must lie outside the template, got {parent}")
        if self._output and (self._output.anchor or ".." in self._output.parts or not self._output.parts):
            raise ValueError(f"output must be a path within the working folder, got {self._output}")

    def _command(self, command: Sequence[StrPath], sample: Mapping[str, Any]) -> tuple[Path, list[Template]]:
        if (
            not isinstance(command, list | tuple)
            or not command
            or not all(isinstance(c, str | os.PathLike) for c in command)
        ):
            raise TypeError(
                f"command must be a list of the program and its arguments, as text; got {command!r}"
            )
        program, *arguments = map(os.fspath, command)
        templates = [Template(argument, sample, "command") for argument in arguments]
        if self._template and (own := shutil.which(self._template / program)):
            inside = Path(os.path.abspath(own)).is_relative_to(self._template)
            return Path(os.path.relpath(own, self._template) if inside else own), templates
        found = shutil.which(os.path.abspath(program)) or shutil.which(program)
        if found is None:
            raise ValueError(f"command: the program {program!r} was not found, or is not executable")
        return Path(found).absolute(), templates

    def _input_files(
        self, inputs: Sequence[str] | None, sample: Mapping[str, Any]
    ) -> dict[Path, FileTemplate]:
        if self._template is None:
            if inputs:
                raise ValueError("inputs needs a template folder")
            return {}
        if inputs is None:
            paths = [
                Path(folder, name)
                for folder, _, names in os.walk(self._template, followlinks=True)
                for name in names
            ]
            paths = [path for path in paths if path.is_file() and path.stat().st_size <= _SCAN_BYTES]
        else:
            paths = []
            for pattern in checks.names("inputs", inputs):
                outside = PurePath(pattern).anchor or ".." in PurePath(pattern).parts
                matches = [] if outside else [path for path in self._template.glob(pattern) if path.is_file()]
                if not matches:
                    raise ValueError(f"inputs: no file of the template matches {pattern!r}")
                paths += matches
        files = {}
        for path in paths:
            data, name = path.read_bytes(), path.relative_to(self._template)
            if name != self._output and (inputs is not None or not is_binary(data[:8192])):
                files[name] = FileTemplate(data, sample, str(path))
        return {name: file for name, file in files.items() if file.used}

    def placeholders(self, x: Array) -> dict[str, Any]:
        """What each placeholder stands for at `x`. Override it to derive inputs from the variables."""
        return dict(zip(self.names.variables, self.names.cells(x, self.space.lb, self.space.discrete)))

    def eval(self, x: ArrayLike) -> Array:
        """Run the program at `x`. Without a result, raises `CommandError` and keeps the folder."""
        values = self.placeholders(checks.rows("x", x, self.dim)[0])
        if self._workdir:
            self._workdir.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=time.strftime("mopls-%Y%m%d-%H%M%S-"), dir=self._workdir))
        self._fill(folder, values)
        with (
            open(folder / "mopls-stdout.txt", "w+b") as stdout,
            open(folder / "mopls-stderr.txt", "w+b") as stderr,
        ):
            try:
                self._run(folder, values, stdout, stderr)
                result = self._collect(folder)
            except CommandError as error:
                stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - _STDERR_BYTES))
                tail = stderr.read().decode(errors="replace").strip()
                message = f"{error}; its folder is {folder}" + (
                    f"; standard error ends:\n{tail}" if tail else ""
                )
                raise CommandError(message) from error.__cause__
        if not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        return result

    def _fill(self, folder: Path, values: Mapping[str, Any]) -> None:
        if self._template:
            _copy_writable(self._template, folder)
        for name, file in self._files.items():
            (folder / name).write_bytes(file.fill(values))
        if self._output:
            (folder / self._output).unlink(missing_ok=True)  # left in the template by an earlier run

    def _run(self, folder: Path, values: Mapping[str, Any], stdout: IO[bytes], stderr: IO[bytes]) -> None:
        command = [str(folder / self._program), *(argument.fill(values) for argument in self._arguments)]
        try:
            process = _start(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
        except OSError as error:
            raise CommandError(f"the program could not be started: {error}") from None
        self._running.add(process.pid)
        try:
            code = process.wait(0 if self._killed else self._timeout)
        except subprocess.TimeoutExpired as error:
            raise CommandError(f"timeout: killed after {error.timeout:g} s") from None
        finally:
            kill_tree(process.pid)
            process.wait()
            self._running.discard(process.pid)
        if code != 0:
            raise CommandError(f"the program ended with exit code {code}")

    def _collect(self, folder: Path) -> Array:
        source = self._output or "standard output"
        try:
            outcome = Outcome.of_value(
                self._read(text.read_output(folder / (self._output or "mopls-stdout.txt")))
            )
        except FileNotFoundError:
            raise CommandError(f"the program did not write {source}") from None
        except Exception as error:
            raise CommandError(f"no result in {source}: {error}") from error
        if outcome.values is None:
            raise CommandError(f"the program {outcome.cause}")
        if self._outputs and len(outcome.values) != len(self._outputs):
            raise CommandError(
                f"{source} holds {len(outcome.values)} values, expected {', '.join(self._outputs)}"
            )
        return np.array(outcome.values)

    def for_one_run(self, timeout: float | None) -> Self:
        """A copy that also heeds `timeout`, and whose programs `kill_running` ends."""
        twin = copy.copy(self)
        twin._running = set()
        if timeout is not None:
            twin._timeout = min(checks.positive("timeout", timeout), self._timeout or math.inf)
        return twin

    def kill_running(self) -> None:
        """End the programs that are running, and any that start later."""
        self._killed = True
        for pid in list(self._running):
            kill_tree(pid)


def _start(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a program as the leader of a process group, which can be killed as one."""
    deadline = time.monotonic() + 2
    while True:
        try:
            return subprocess.Popen(command, start_new_session=True, **options)
        except OSError as error:  # a fresh copy is "busy" for as long as another thread's fork holds it open
            if error.errno != errno.ETXTBSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _copy_writable(source: Path, target: Path) -> None:
    """Copy a folder's content, following links. The copy of a read-only template must be writable."""
    for entry in os.scandir(source):
        if entry.is_dir():
            (target / entry.name).mkdir()
            _copy_writable(Path(entry.path), target / entry.name)
        elif entry.is_file():
            shutil.copyfile(entry.path, target / entry.name)
            os.chmod(target / entry.name, stat.S_IMODE(entry.stat().st_mode) | stat.S_IWUSR)
