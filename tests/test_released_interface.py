"""A program that was written against a release keeps working: its names, arguments and flags stay."""

import inspect
import re
from functools import reduce
from importlib import import_module

import pytest
from helpers import DATA

from pysot_mopls import MOPLSStrategy, load
from pysot_mopls.cli import main
from pysot_mopls.optimization_problems import ZDT1

#: What the first two releases have documented, or have used in their examples.
RELEASED = {
    "": "AskTell EvaluationError ExternalCommand JournalError MOPLSStrategy Names PestFiles Result "
    "__version__ load minimize",
    ".tables": "read write",
    ".auxiliary_problems": "Adapting AuxiliaryProblem CandidateSearch Constants Cooperation "
    "CooperativeSearch ExpectedGainSearch LocalModels MixedMoves MixedMovesSearch NewtonRefining Refining "
    "RefiningSearch SearchData Shortlist TunedSearch",
    ".cli": "main",
    ".controller": "ExecutorWorker ProcessWorker ThreadWorker",
    ".controller.slurm": "SlurmExecutor",
    ".experimental_design": "LatinHypercube",
    ".files.tables": "read",
    ".measures": "coverage hypervolume hypervolume_curve speed_up",
    ".metrics": "bias kge kge_parts mae nse rmse sse",
    ".optimization_problems": "CommandError DTLZ2 ExternalCommand LZF1 LZF2 LZF3 LZF4 LZF5 LZF6 PymooProblem "
    "SpotpyProblem ZDT1 ZDT2 ZDT3 ZDT4 ZDT6",
    ".plots": "front hypervolume series timeline variables",
    ".strategy": "EvaluationError MOPLSStrategy",
    ".surrogate": "MultiGP MultiRBF MultiSurrogate",
}
#: Of the third release: a line for each public name, with its arguments. "=" marks an optional one.
SIGNATURES = (DATA / "interface-v3.txt").read_text().splitlines()
FLAGS = {
    "init": "--from",
    "check": "",
    "run": "--amend --retry-failed",
    "sample": "--amend --retry-failed",
    "scenario": "--amend --draws --front --id --retry-failed",
    "status": "",
    "choose": "--id --limits --weights --write",
    "report": "",
    "export": "--front --id --kind",
    "plot": "--id --kind",
    "ask": "--amend --count --pending --retry-failed",
    "tell": "--correct --exact",
    "withdraw": "",
}
#: What objects get when they are made, and so their classes do not show.
OF_A_RESULT = (
    "X ids fX gX extras barred failures withdrawn pending_X pending_ids n_evals timeline stop_reason "
    "search_model names bounds maximize ref_point observed observations x0 prior draws"
)
OF_DRAWS = (
    "X outputs observations errors names labels sampler n_evals n_later n_failed stop_reason reliable reason"
)
OF_OBSERVATIONS = "values labels measured sigma group transform withheld side forecast fitted target"


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_stay(module):
    found = import_module(f"pysot_mopls{module}")
    assert all(getattr(found, name) for name in RELEASED[module].split())


def test_the_third_releases_calls_still_bind():
    for line in SIGNATURES:
        module, name, arguments = re.fullmatch(r"([\w.]*):([\w.]+)(?:\((.*)\))?", line).groups()
        if module == "controller.mpi":  # importing it would start MPI
            continue
        found = reduce(getattr, name.split("."), import_module(f"pysot_mopls.{module}".strip(".")))
        if arguments is not None:
            assert not broken_arguments(found, arguments), line


def broken_arguments(function, released):
    """Those that are gone, have moved, or have become necessary."""
    now = {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self" and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }
    by_place = re.findall(r"\w+", released.partition("*")[0])
    places = [name for name, parameter in now.items() if parameter.kind != parameter.KEYWORD_ONLY]
    necessary = {name for name, parameter in now.items() if parameter.default is parameter.empty}
    return [
        *set(re.findall(r"\w+", released)) - now.keys(),
        *(name for place, name in enumerate(by_place) if places[place : place + 1] != [name]),
        *necessary - set(re.findall(r"\w+\b(?!=)", released)),
    ]


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=0, new=0, *, c=0: None, []),
        (lambda a, b=0: None, ["c"]),
        (lambda a, new=0, b=0, *, c=0: None, ["b"]),
        (lambda a, b, *, c=0: None, ["b"]),
    ],
)
def test_a_broken_signature_is_noticed(function, broken):
    assert broken_arguments(function, "a, b=, *, c=") == broken


def test_released_attributes_stay():
    result = load(DATA / "journal-v3-draws.jsonl")
    for owner, names in (
        (result, OF_A_RESULT),
        (result.draws, OF_DRAWS),
        (result.observations, OF_OBSERVATIONS),
    ):
        assert not [name for name in names.split() if not hasattr(owner, name)]


@pytest.mark.parametrize("command", FLAGS)
def test_released_flags_stay(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert set(FLAGS[command].split()) <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out))


@pytest.mark.parametrize("name", ["proposal", "subject"])
def test_hooks_take_pysots_name_and_that_of_the_second_release(name):
    strategy = MOPLSStrategy(8, ZDT1(2))
    proposal = strategy.init_proposal()
    for hook in ["on_initial_accepted", "on_initial_rejected", "on_adapt_accept", "on_adapt_reject"]:
        assert getattr(strategy, hook)(**{name: proposal}) is None
    assert strategy.remove_pending(subject=proposal.args[0]) is None
