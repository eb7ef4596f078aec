"""Any executable as a pySOT problem."""

from __future__ import annotations

import copy
import math
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..problem import checks, windows
from ..problem.box import BoxProblem
from ..problem.names import Names
from ..problem.outcome import point_id
from ..problem.space import Space
from . import digests, fingerprints, folders, outputs, processes, programs, reading
from .outputs.lines import Found, Style
from .reading import STDERR, STDOUT, CommandError
from .templates import FileTemplate, InputFile, Template, input_files, question_fields

__all__ = ["STDERR", "STDOUT", "CommandError", "ExternalCommand"]

_SWEEP = np.append(np.arange(41) / 41.3, 1)  # on the unit cube; uneven, so that it meets no round numbers

StrPath = str | os.PathLike[str]


@runtime_checkable
class ModelFiles(Protocol):
    """Templates and readers in another program's format, such as PEST's. Paths count from the `folder`."""

    def inputs(self, folder: Path, parameters: Iterable[str]) -> Mapping[Path, InputFile]:
        """The template of each input file."""

    def rounding(self, inputs: Iterable[Any], names: Sequence[str], space: Space) -> Callable[[Array], Array]:
        """What turns points into those that the templates among the `inputs` hold."""

    def reader(self, folder: Path, wanted: Sequence[str]) -> reading.OutputReader | None:
        """What reads the outputs called `wanted`, or by default all."""

    def fingerprint(self, folder: Path) -> dict[str, str]:
        """Named digests of what decides the outputs, beyond the files in the `folder`."""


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
        A (low, high) pair per variable. A run with a first guess takes infinite ones.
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

    _awaits_scale = False  # older checkpoints lack it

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
        pest: ModelFiles | None = None,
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
        self._declare(Space(bounds, int_var, log_var, cat_var), names, n_constraints)
        self._exit_codes = _checked_exit_codes(exit_codes)
        self._timeout = checks.optional(checks.positive, "timeout", timeout)
        self._keep = checks.flag("keep", keep)
        self._running: set[int] = set()
        self._owner: processes.Owner | None = None

        self._template = None if template is None else Path(template).resolve()
        self._workdir = None if workdir is None else Path(workdir).resolve()
        self._linked = set(folders.matching(self._template, "link", link))
        self._stdin = None if stdin is None else folders.inside("stdin", stdin)
        self._check_paths()

        style = Style(
            [*self.names.objectives, *self.names.constraints] if self.names.objectives else [],
            checks.optional(checks.choice, "decimal", decimal, (".", ",")),
            checks.optional(checks.integer, "trailing", trailing, 0, 1000),
            checks.optional(checks.flag, "whole_lines", whole_lines),
            self.names.units,
        )
        files = reading.output_files(output)
        source: reading.OutputFinder = reading.ParsedText(outputs.Reader(parse, pattern, style), files)
        if read is not None:
            source = reading.FolderFunction(checks.function("read", read))
        failure = None if fail_pattern is None else outputs.compiled("fail_pattern", fail_pattern)
        self._reading = reading.Reading(source, files, failure)
        #: The files that the program writes. Copies of them in the template are left out.
        self.written = list(files)
        #: Paths of files that may lie in the template, but that the program does not read.
        self.unread: list[Path] = []

        sample = self.placeholders(self.space.window[0])
        self._program, self._arguments = self._command(command, sample)
        self._environment = {
            str(name): Template(str(value), sample, "env") for name, value in (env or {}).items()
        }
        self._files: dict[Path, InputFile] = {
            **input_files(self._template, inputs, self._linked, files, sample)
        }
        if pest is not None and not isinstance(pest, ModelFiles):
            raise TypeError(f"pest must be a PestFiles, got {pest!r}")
        self._pest = pest
        self._rounding: Callable[[Array], Array] | None = None
        if self._pest:
            self._use_pest(self._pest, sample, style.names)
        self._check_stdin()
        self._check_placeholders(sample)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases stored no version with a command, so its attributes have to tell."""
        if "_space" in state:
            state = _from_format_1(dict(state))
        if "_reader" in state:
            state = _from_format_2(dict(state))
        self.__dict__.update(state)

    def _declare(self, space: Space, names: Names | None, n_constraints: int | None) -> None:
        """Set the attributes by which a run learns what kind of problem this is."""
        self.space = space
        self.int_var = np.flatnonzero(space.discrete)
        self.cont_var = np.flatnonzero(~space.discrete)
        self.log_var = space.log_var
        self.cat_var = space.cat_var
        given: Names = checks.instance("names", names, Names) or Names()
        self.n_constraints = len(given.constraints) if n_constraints is None else n_constraints
        checks.integer("n_constraints", self.n_constraints, 0)
        self.names = given.completed(variables=self.dim, constraints=self.n_constraints)

    def _check_paths(self) -> None:
        if self._template and not self._template.is_dir():
            raise ValueError(f"template must be a folder, got {self._template}")
        parent = self._workdir or Path(tempfile.gettempdir()).resolve()
        if self._template and parent.is_relative_to(self._template):
            raise ValueError(f"workdir must lie outside the template, got {parent}")

    def _check_stdin(self) -> None:
        if self._stdin is None or self._stdin in self._files:
            return
        if self._template is None or not (self._template / self._stdin).is_file():
            raise ValueError(f"stdin must be a file of the template, got {self._stdin}")

    def _command(self, command: Sequence[StrPath], sample: Mapping[str, Any]) -> tuple[Path, list[Template]]:
        words = command if isinstance(command, list | tuple) else []
        if not words or not all(isinstance(word, str | os.PathLike) for word in words):
            raise TypeError(
                f"command must be a list of the program and its arguments, as text; got {command!r}"
            )
        name, *arguments = map(os.fspath, words)
        templates = [Template(argument, sample, "command") for argument in arguments]
        program = programs.find(name, self._template)
        programs.question(program, arguments, self._template)
        texts = [template.fill(sample) for template in templates]
        for template in templates:
            texts += [choice for used in template.used for choice in self.names.choices.get(used, ())]
        programs.check_text_stays_text(program, texts)
        return program, templates

    def _use_pest(self, pest: ModelFiles, sample: Mapping[str, Any], scores: Sequence[str]) -> None:
        """`scores` are the names of the objectives and constraints, if they have any."""
        if self._template is None:
            raise ValueError("pest needs a template folder, which holds its files")
        templates = pest.inputs(self._template, sample)
        self._files |= templates
        self._rounding = pest.rounding(templates.values(), self.names.variables, self.space)
        if instructions := pest.reader(self._template, self.names.outputs or scores):
            self._reading = replace(self._reading, source=reading.InstructionFiles(instructions))
            self.written += instructions.files
            if not self.names.outputs and not self.names.objectives:
                self.names = replace(self.names, outputs=instructions.names)
        ends = self.space.window
        ordinary = np.clip(1.0, *ends)  # a bound that only means "no limit" need not fit
        for corner in np.where(windows.spans_decades(self.space), ordinary, ends):
            values = self.placeholders(corner)
            for file in self._files.values():
                file.fill(values)  # a value that does not fit its space shows now

    def _check_placeholders(self, sample: Mapping[str, Any]) -> None:
        used = set().union(*(template.used for template in self._templates))
        unused = set(self.required_placeholders(sample)) - used
        for name in sample:
            if name in unused:
                raise ValueError(
                    f"variable {name!r} is unused: no argument or input file holds {{{{{name}}}}}"
                )
        self._awaits_scale = bool(windows.spans_decades(self.space).any())
        if not self._awaits_scale:
            self._question_fields(self.space)

    @property
    def _templates(self) -> list[Any]:
        return [*self._arguments, *self._environment.values(), *self._files.values()]

    def _question_fields(self, space: Space) -> None:
        """Warn of formats that do not suit the values in the window of `space`."""
        if fields := set().union(*(template.fields for template in self._templates)):
            X = space.from_unit(np.outer(_SWEEP, np.ones(space.n_free)))
            question_fields(fields, [self.placeholders(x) for x in X])

    def required_placeholders(self, sample: Mapping[str, Any]) -> Collection[str]:
        """Those of the `sample` that some argument or input file must hold: by default all."""
        return sample

    def placeholders(self, x: Array) -> dict[str, Any]:
        """What each placeholder stands for at `x`. Override it to derive inputs from the variables."""
        return dict(zip(self.names.variables, self.names.cells(x, self.space.lb, self.space.discrete)))

    def as_written(self, X: Array) -> Array:
        """The points `X` as the program gets them: a narrow space of a PEST template rounds its value."""
        return self._rounding(X) if self._rounding else X

    def eval(self, x: ArrayLike) -> Array:
        """Run the program at `x`. Without a result, raises `CommandError` and keeps the folder."""
        return np.array([found.value for found in self.trial(x)])

    def trial(self, x: ArrayLike) -> list[Found]:
        """As `eval`, but each ``value`` comes with its ``line``, where that is known."""
        folder = folders.make(self._workdir, point_id.get())
        keep = False
        try:
            self._run(folder, self.write_inputs(x, folder))
            found = self.collect(folder)
            keep = self._keep
            return found
        except processes.Abandoned:
            raise CommandError("the run has ended") from None
        except CommandError as error:
            keep = True
            tail = reading.last_words(folder)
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
        point = checks.rows("x", x, self.dim)[0]
        if self._awaits_scale:  # such bounds say nothing of the values to come, but the first point does
            self._awaits_scale = False
            self._question_fields(windows.around(self.space, point))
        values = self.placeholders(point)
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
        env = os.environ | {"PWD": str(folder)}
        env |= {name: template.fill(values) for name, template in self._environment.items()}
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
        return self._reading.collect(folder)

    def expect_units(self, units: Mapping[str, str]) -> None:
        """Count the outputs in these `units`, in which a run's earlier results are."""
        if isinstance(source := self._reading.source, reading.ParsedText):
            source.reader.style.first_units.update(units)

    def expect_unconverted_results(self) -> None:
        """Warn if a number is converted, since a run's earlier results are from a release that did not."""
        if isinstance(source := self._reading.source, reading.ParsedText):
            source.reader.style.follows_unconverted = True

    def fingerprint(self, ignore: Collection[StrPath] = ()) -> dict[str, str]:
        """A digest of each thing that decides the outputs, by its name, such as "the file rain.txt".

        The paths in `ignore`, such as a journal's, do not count even if they lie in the template.
        """
        anchor = self._template or self._workdir
        home = anchor.parent if anchor else None
        start = (self._workdir or Path(tempfile.gettempdir())) / "point"
        arguments = [argument.source for argument in self._arguments]
        variables = {name: value.source for name, value in self._environment.items()}
        parts = fingerprints.of_command(self._program, arguments, home, start)
        parts |= fingerprints.of_environment(variables, home)
        parts["the reading of the results"] = digests.digest(self._reading.source.describe())
        if self._stdin:
            parts["the standard input"] = digests.digest(self._stdin)
        if self._template:
            parts |= self._template_files(self._template, ignore).digests()
        if self._template and self._pest:
            parts |= self._pest.fingerprint(self._template)
        return parts

    def file_times(self, ignore: Collection[StrPath] = ()) -> dict[str, str]:
        """A digest of the time of writing, for those parts of the `fingerprint` that are only sampled."""
        return self._template_files(self._template, ignore).times() if self._template else {}

    def _template_files(self, template: Path, ignore: Collection[StrPath]) -> fingerprints.TemplateFiles:
        filled_in_place = {name for name, file in self._files.items() if isinstance(file, FileTemplate)}
        overwritten = {*self.written, *self._files, Path(STDOUT), Path(STDERR)} - filled_in_place
        ignored = [*self.unread, *map(Path, ignore)]
        return fingerprints.TemplateFiles(template, self._linked, overwritten, ignored)

    def for_one_run(self, timeout: float | None) -> Self:
        """A copy that also heeds `timeout`, and whose programs `kill_running` ends."""
        twin = copy.copy(self)
        twin._running = set()
        twin._owner = processes.Owner.here()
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


def _checked_exit_codes(codes: Any) -> list[int]:
    if not np.iterable(codes) or not list(codes):
        raise TypeError(f"exit_codes must be a list of integers, got {codes!r}")
    return [checks.integer("exit_codes", code, -255, 2**32) for code in codes]


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    parse = state.pop("_read")
    built_in = isinstance(parse, partial) and parse.func.__module__ == outputs.__name__
    state["_reader"] = parse() if built_in else outputs.Reader(parse, None, Style(state["_outputs"]))
    state["space"] = state.pop("_space")
    state["_results"] = [state.pop("_output") or PurePath(STDOUT)]
    state["written"] = list(state["_results"])
    state |= {"_exit_codes": [0], "_linked": set(), "_environment": {}}
    return state | dict.fromkeys(["_read_folder", "_failure", "_stdin", "_owner", "_observations"])


def _from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    files = state.pop("_results")
    source: reading.OutputFinder = reading.ParsedText(state.pop("_reader"), files)
    if function := state.pop("_read_folder"):
        source = reading.FolderFunction(function)
    if instructions := state.pop("_observations"):
        source = reading.InstructionFiles(instructions)
    state["_reading"] = reading.Reading(source, files, state.pop("_failure"))
    return state | {"_pest": None, "_rounding": None, "unread": []}
