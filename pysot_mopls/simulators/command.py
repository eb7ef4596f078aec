"""Any executable as a pySOT problem."""

from __future__ import annotations

import copy
import math
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..problem import checks
from ..problem.box import BoxProblem
from ..problem.names import Names
from ..problem.outcome import point_id
from ..problem.returned import vector
from ..problem.space import Space
from . import folders, outputs, processes, programs
from .outputs.lines import Found, Style, lines_of
from .pest.files import Observations, PestFiles
from .templates import FileTemplate, Template, is_binary, question_fields

STDOUT, STDERR = "mopls-stdout.txt", "mopls-stderr.txt"
_TAIL_BYTES = 2000  # of standard error or output, in a failure's cause
_SCAN_BYTES = 2**26  # larger files of a template are searched for placeholders only if `inputs` names them
_SWEEP = np.append(np.arange(41) / 41.3, 1)  # on the unit cube; uneven, so that it meets no round numbers

StrPath = str | os.PathLike[str]


class CommandError(RuntimeError):
    """An external command gave no result. The message ends with what it last wrote."""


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
        A (low, high) pair per variable.
    names : Names, optional
        Names the placeholders (by default x0, x1, ...) and the outputs. A choice is written by its name.
    template : path, optional
        The folder that is copied.
    inputs : list of str, optional
        Glob patterns of the template's files with placeholders; by default all text files that have any.
    link : list of str, optional
        Glob patterns of large files and folders to link, not copy. The program must not change them.
    stdin : str, optional
        The file, within the working folder, that is the program's standard input.
    env : dict, optional
        Further environment variables. Their values may hold placeholders.
    output : str or list of str, optional
        The files, within the working folder, that hold the results; by default, and as "-", standard output.
    parse : "numbers", "rows", "names", "json", "regex" or callable
        How to find the objectives and constraints in that text. A callable takes the text.
    pattern : str, optional
        For "regex": a group for each output, in order or by name.
    decimal : "." or ",", optional
        The decimal mark of the output.
    trailing : int, optional
        Lines of numbers, or matches of a single group, that follow the result.
    whole_lines : bool, optional
        Whether the program ends its last line, so that one without an end is cut off.
    read : callable, optional
        In the place of `parse`: takes the working folder, and returns any number of outputs, gaps allowed.
    pest : PestFiles, optional
        PEST's templates and instructions. The observations come in the order of ``names.outputs``, of the
        objectives and constraints if those are named, or else of the instructions.
    fail_pattern : str, optional
        A regular expression that means failure on any line of standard output, standard error or `output`.
    exit_codes : list of int
        Those that mean success.
    timeout : float, optional
        Seconds after which the program is killed, with its children.
    workdir : path, optional
        Where the working folders go; by default the system's temporary folder.
    keep : bool
        Whether to keep the folders of successful evaluations too.
    int_var, log_var, cat_var, n_constraints
        As for `minimize`.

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
        link: Sequence[str] = (),
        stdin: StrPath | None = None,
        env: Mapping[str, str] | None = None,
        output: StrPath | Sequence[StrPath] | None = None,
        parse: str | Callable[[str], Any] = "numbers",
        pattern: str | None = None,
        decimal: str | None = None,
        trailing: int | None = None,
        whole_lines: bool | None = None,
        read: Callable[[Path], ArrayLike] | None = None,
        pest: PestFiles | None = None,
        fail_pattern: str | None = None,
        exit_codes: Sequence[int] = (0,),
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
        names = checks.instance("names", names, Names) or Names()
        self.n_constraints = len(names.constraints) if n_constraints is None else n_constraints
        checks.integer("n_constraints", self.n_constraints, 0)
        self.names = names.completed(variables=self.dim, constraints=self.n_constraints)

        style = Style(
            [*self.names.objectives, *self.names.constraints] if names.objectives else [],
            checks.optional(checks.choice, "decimal", decimal, (".", ",")),
            checks.optional(checks.integer, "trailing", trailing, 0, 1000),
            checks.optional(checks.flag, "whole_lines", whole_lines),
        )
        self._reader = outputs.Reader(parse, pattern, style)
        self._read_folder = checks.optional(checks.function, "read", read)
        listed: Any = output if isinstance(output, list | tuple) and output else [output or "-"]
        self._results = [folders.inside("output", STDOUT if name == "-" else name) for name in listed]
        self._failure = None if fail_pattern is None else outputs.compiled("fail_pattern", fail_pattern)
        if not np.iterable(exit_codes) or not list(exit_codes):
            raise TypeError(f"exit_codes must be a list of integers, got {exit_codes!r}")
        self._exit_codes = [checks.integer("exit_codes", code, -255, 2**32) for code in exit_codes]
        self._timeout = checks.optional(checks.positive, "timeout", timeout)
        self._keep = checks.flag("keep", keep)

        self._template = None if template is None else Path(template).resolve()
        self._workdir = None if workdir is None else Path(workdir).resolve()
        self._linked = set(folders.matching(self._template, "link", link))
        self._stdin = None if stdin is None else folders.inside("stdin", stdin)
        self._check_paths()
        sample = self.placeholders(space.lb)
        self._program, self._arguments = self._command(command, sample)
        self._environment = {
            str(name): Template(str(value), sample, "env") for name, value in (env or {}).items()
        }
        self._files: dict[Path, Any] = self._input_files(inputs, sample)
        self._observations: Observations | None = None
        #: The files that the program writes. Copies of them in the template are left out.
        self.written = list(self._results)
        if checks.instance("pest", pest, PestFiles):
            self._use_pest(cast(PestFiles, pest), sample)
        if (
            self._stdin
            and self._stdin not in self._files
            and not (template and Path(template, self._stdin).is_file())
        ):
            raise ValueError(f"stdin must be a file of the template, got {self._stdin}")
        self._check_placeholders(sample)
        self._running: set[int] = set()
        self._owner: processes.Owner | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_space" in state:  # from a checkpoint of format 1
            read = state["_read"]
            own = isinstance(read, partial) and read.func.__module__ == outputs.__name__
            state["_reader"] = read() if own else outputs.Reader(read, None, Style(state["_outputs"]))
            state |= {"space": state.pop("_space"), "_results": [state["_output"] or PurePath(STDOUT)]}
            state |= {"_exit_codes": [0], "_linked": set(), "_environment": {}}
            state |= dict.fromkeys(["_read_folder", "_failure", "_stdin", "_owner", "_observations"])
            state["written"] = state["_results"]
        self.__dict__.update(state)

    def _check_paths(self) -> None:
        if self._template and not self._template.is_dir():
            raise ValueError(f"template must be a folder, got {self._template}")
        parent = self._workdir or Path(tempfile.gettempdir()).resolve()
        if self._template and parent.is_relative_to(self._template):
            raise ValueError(f"workdir must lie outside the template, got {parent}")

    def _command(self, command: Sequence[StrPath], sample: Mapping[str, Any]) -> tuple[Path, list[Template]]:
        words = command if isinstance(command, list | tuple) else []
        if not words or not all(isinstance(word, str | os.PathLike) for word in words):
            raise TypeError(
                f"command must be a list of the program and its arguments, as text; got {command!r}"
            )
        name, *arguments = map(os.fspath, words)
        templates, program = (
            [Template(a, sample, "command") for a in arguments],
            programs.find(name, self._template),
        )
        programs.question(program, arguments, self._template)
        choices = [
            choice for t in templates for used in t.used for choice in self.names.choices.get(used, ())
        ]
        programs.check_text_stays_text(program, [*(t.fill(sample) for t in templates), *choices])
        return program, templates

    def _input_files(self, inputs: Sequence[str] | None, sample: Mapping[str, Any]) -> dict[Path, Any]:
        names, template = (
            folders.matching(self._template, "inputs", [] if inputs is None else inputs),
            self._template,
        )
        if template is None:
            return {}
        if inputs is None:
            names = [
                n
                for n in folders.files_of(template, self._linked)
                if (template / n).stat().st_size <= _SCAN_BYTES
            ]
        files = {}
        for name in names:
            if name not in self._results and (template / name).is_file():
                data = (template / name).read_bytes()
                if inputs is not None or not is_binary(data[:8192]):
                    files[name] = FileTemplate(data, sample, str(template / name))
        return {name: file for name, file in files.items() if file.used}

    def _use_pest(self, pest: PestFiles, sample: Mapping[str, Any]) -> None:
        if self._template is None:
            raise ValueError("pest needs a template folder, which holds its files")
        self._files |= pest.inputs(self._template, sample)
        self._observations = pest.reader(self._template, self.names.outputs or self._reader.style.names)
        if self._observations:
            self.written += self._observations.files
            if not self.names.outputs and not self.names.objectives:
                self.names = replace(self.names, outputs=self._observations.names)
        for corner in (self.space.lb, self.space.ub):  # a value that does not fit its space shows now
            for file in self._files.values():
                file.fill(self.placeholders(corner))

    def _check_placeholders(self, sample: Mapping[str, Any]) -> None:
        templates = [*self._arguments, *self._environment.values(), *self._files.values()]
        used = set().union(*(template.used for template in templates))
        for name in sample:
            if name not in used and name in self.required_placeholders(sample):
                raise ValueError(
                    f"variable {name!r} is unused: no argument or input file holds {{{{{name}}}}}"
                )
        if fields := set().union(*(template.fields for template in templates)):
            X = self.space.from_unit(np.outer(_SWEEP, np.ones(self.space.n_free)))
            question_fields(fields, [self.placeholders(x) for x in X])

    def required_placeholders(self, sample: Mapping[str, Any]) -> Collection[str]:
        """Those of the `sample` that some argument or input file must hold: by default all."""
        return sample

    def placeholders(self, x: Array) -> dict[str, Any]:
        """What each placeholder stands for at `x`. Override it to derive inputs from the variables."""
        return dict(zip(self.names.variables, self.names.cells(x, self.space.lb, self.space.discrete)))

    def eval(self, x: ArrayLike) -> Array:
        """Run the program at `x`. Without a result, raises `CommandError` and keeps the folder."""
        return np.array([found.value for found in self.trial(x)])

    def trial(self, x: ArrayLike) -> list[Found]:
        """As `eval`, but each ``value`` comes with its ``line``, where that is known."""
        folder, keep = folders.make(self._workdir, point_id.get()), False
        try:
            self._run(folder, self.write_inputs(x, folder))
            found, keep = self.collect(folder), self._keep
            return found
        except processes.Abandoned:
            raise CommandError("the run has ended") from None
        except CommandError as error:
            keep, tail = True, _last_words(folder)
            folders.remove_if_empty(folder / STDOUT, folder / STDERR, folder)
            where = f"; its folder is {folder}" if folder.exists() else ""
            raise CommandError(f"{error}{where}{tail}") from error.__cause__
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)
            if self._owner is None or not self._owner.is_on():
                folders.remove_if_empty(self._workdir)

    def write_inputs(self, x: ArrayLike, folder: Path) -> dict[str, Any]:
        """Fill the empty `folder` as for an evaluation at `x`, and return the placeholders' values."""
        values = self.placeholders(checks.rows("x", x, self.dim)[0])
        if self._template:
            folders.copy(self._template, folder, self._linked, [*self._files, *self.written])
        for name, file in self._files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(file.fill(values))
        for result in self.written:
            if result not in self._files:
                (folder / result).unlink(missing_ok=True)  # left in the template by an earlier run
        return values

    def _run(self, folder: Path, values: Mapping[str, Any]) -> None:
        arguments = [argument.fill(values) for argument in self._arguments]
        programs.check_text_stays_text(self._program, arguments)
        env = (
            os.environ
            | {"PWD": str(folder)}
            | {name: t.fill(values) for name, t in self._environment.items()}
        )
        with ExitStack() as files:
            stdin = (
                files.enter_context(open(folder / self._stdin, "rb")) if self._stdin else subprocess.DEVNULL
            )
            stdout, stderr = (files.enter_context(open(folder / name, "wb")) for name in (STDOUT, STDERR))
            try:
                code = processes.run(
                    [str(folder / self._program), *arguments],
                    self._timeout,
                    self._owner,
                    self._running,
                    cwd=folder,
                    env=env,
                    stdin=stdin,
                    stdout=stdout,
                    stderr=stderr,
                )
            except OSError as error:
                raise CommandError(f"the program could not be started: {error}") from None
            except subprocess.TimeoutExpired as error:
                raise CommandError(f"timeout: killed after {error.timeout:g} s") from None
        if code not in self._exit_codes:
            raise CommandError(f"the program ended with exit code {code}")

    def collect(self, folder: Path) -> list[Found]:
        """Read the results in a `folder` in which the program has run."""
        paths, names = [folder / name for name in self._results], self._reader.style.names
        source = " and ".join(
            "standard output" if path.name == STDOUT else str(path) for path in self._results
        )
        logs = [path for path in dict.fromkeys([folder / STDERR, folder / STDOUT, *paths]) if path.is_file()]
        for line in lines_of(logs) if self._failure else []:
            if self._failure and self._failure.search(line.text):
                raise CommandError(str(line.error("matches fail_pattern")))
        try:
            if self._observations:
                return _finite(self._observations(folder), "the model's output")
            if self._read_folder:
                return [Found(value, None) for value in vector(self._read_folder(folder)).tolist()]
            found = self._reader(paths)
        except CommandError:
            raise
        except FileNotFoundError as error:
            name = os.path.relpath(error.filename, folder) if error.filename else source
            raise CommandError(f"the program did not write {name}") from None
        except Exception as error:
            raise CommandError(
                f"no result{'' if self._observations or self._read_folder else f' in {source}'}: {error}"
            ) from error
        if not _finite(found, source) or names and len(found) != len(names):
            raise CommandError(f"{source} holds {len(found)} values, expected {', '.join(names) or 'some'}")
        return found

    def for_one_run(self, timeout: float | None) -> Self:
        """A copy that also heeds `timeout`, and whose programs `kill_running` ends."""
        twin = copy.copy(self)
        twin._running, twin._owner = set(), processes.Owner.here()
        if timeout is not None:
            twin._timeout = min(checks.positive("timeout", timeout), self._timeout or math.inf)
        return twin

    def kill_running(self) -> None:
        """End the programs that are running, also in other processes, and any that start later."""
        if self._owner:
            self._owner.end()
        for pid in list(self._running):
            processes.kill_tree(pid)
        folders.remove_if_empty(self._workdir)


def _finite(found: list[Found], source: str) -> list[Found]:
    for value, line in found:
        if not math.isfinite(value):
            problem = f"has {'NaN' if math.isnan(value) else 'infinity'}"
            raise CommandError(str(line.error(problem)) if line else f"{source} {problem}")
    return found


def _last_words(folder: Path) -> str:
    """The end of standard error, or if that is empty of standard output."""
    for name, stream in ((STDERR, "error"), (STDOUT, "output")):
        if (folder / name).is_file():
            with open(folder / name, "rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
                if tail := file.read().decode(errors="replace").strip():
                    return f"; standard {stream} ends:\n{tail}"
    return ""
