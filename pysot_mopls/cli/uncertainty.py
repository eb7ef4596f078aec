"""The subcommands that say how sure a calibration is: sample and scenario."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..algorithm.aspects import Changed
from ..posterior import PosteriorMethod
from ..posterior.draws import Draws
from ..posterior.scenario import Scenario
from ..results.result import Result
from ..sampling import SEARCH_OPTIONS, sample_posterior
from ..scenarios import run_scenario
from ..storage import journal as journals
from ..storage.events import Round
from . import cluster, messages, opening
from .commands import EXIT_CODES
from .scenario_inputs import scenario_command
from .simulator import command_of
from .study import Study

_REALIZATIONS = 200  # in an ensemble, which has a column for every tied and fixed parameter too
_UNCHANGED = "baseline"  # the name of a scenario without other files


def sample(path: Path, amend: bool, retry_failed: bool) -> int | None:
    """Draw from the posterior, going on from the study's journal."""
    study = Study(path)
    if study.calibration is None or study.calibration.observed is None:
        raise ValueError(
            f"{path} has no observations to draw a posterior from: they come from a table [series.NAME] "
            "with 'observed', or from the weighted observations of a PEST case that is no design problem"
        )
    for line in study.calibration.not_in_posterior():
        messages.note(line)
    command = command_of(study)
    options = opening.resuming_options(study, amend, retry_failed) | study.run_options()
    options = {name: value for name, value in options.items() if name not in SEARCH_OPTIONS}
    options["max_evals"] = sampling_budget(study)
    workers = options.get("workers", 1)
    with cluster.backend(study.settings.get("cluster", {}), workers, study.journal) as backend:
        draws = sample_posterior(command, backend=backend, error_correlation=_correlations(study), **options)

    print(draws, end="\n\n")
    print(f"Wrote {', '.join(map(str, _write_draws(study, draws)))}")
    if not draws.reliable:
        print(
            f"The budget is {options['max_evals']} runs in all; max_evals in a table [sample] sets another."
        )
    return EXIT_CODES.get(draws.stop_reason or "")


def sampling_budget(study: Study) -> int:
    """That of ``[sample]``. By default the study's own, or twice as much if a calibration has spent that."""
    usual: int = study.settings["max_evals"]
    if "max_evals" in study.settings.get("sample", {}):
        return int(study.settings["sample"]["max_evals"])
    rounds = (
        [event for event in journals.read(study.journal) if isinstance(event, Round)] if study.stored else []
    )
    calibrated = sum(len(round.X) for round in rounds if round.method != PosteriorMethod.name)
    return 2 * usual if calibrated >= usual else usual


def _correlations(study: Study) -> dict[str, float]:
    series = study.settings.get("series", {})
    return {name: keys["correlation"] for name, keys in series.items() if "correlation" in keys}


def _write_draws(study: Study, draws: Draws) -> list[Path]:
    assert study.calibration
    tables = {"variables": _beside(study, "draws.csv"), "band": _beside(study, "band.csv")}
    for kind, path in tables.items():
        draws.to_csv(path, kind=kind)
    ensembles = study.calibration.write_ensembles(
        draws.X[:_REALIZATIONS], draws.outputs[:_REALIZATIONS], draws.labels, _beside(study, "draws")
    )
    return [*tables.values(), *ensembles]


def _beside(study: Study, ending: str) -> Path:
    path = study.path.with_name(f"{study.path.stem}-{ending}")
    if path.exists() and any(file.is_file() and path.samefile(file) for file in study.input_files()):
        raise ValueError(f"{path} would be overwritten, but it is one of the study's own files; rename it")
    return path


def scenario(
    path: Path,
    folder: Path | None,
    count: int | None,
    front: bool,
    ids: list[int] | None,
    amend: bool,
    retry_failed: bool,
) -> int | None:
    """Run the recommended point, others, or some draws with the input files in `folder`."""
    study, result = opening.results_of(path)
    if study is None:
        raise ValueError("this command needs the study file, not its journal")
    if list(result.names.variables) != list(study.names.variables):
        opening.refuse_change(study)
    if count is not None and result.draws is None:
        raise ValueError(f"{path} has no draws; mopls sample makes them")
    if count is None and not front and not ids:
        ids = [result.recommended().id]
    of: Draws | Result = result if count is None or result.draws is None else result.draws

    name = _name_of(folder)
    journal = _beside(study, f"{name}.jsonl")
    table = _beside(study, f"{name}-{'points' if count is None else 'draws'}.csv")
    options: dict[str, Any] = {
        key: study.settings[key] for key in ("workers", "retries", "max_time") if key in study.settings
    }
    options |= {"journal": journal, "amend": amend, "retry_failed": retry_failed}
    with (
        scenario_command(study, folder, of.X[0]) as command,
        cluster.backend(study.settings.get("cluster", {}), options.get("workers", 1), journal) as backend,
    ):
        try:
            found = run_scenario(command, of, count=count, ids=ids, backend=backend, **options)
        except Changed as error:
            what = str(error).partition(". Undo")[0]
            cure = (
                f"To run the scenario anew, delete {journal.name}; if its outputs stay the same, add --amend"
            )
            raise ValueError(f"{what}. {cure}") from None

    print(found)
    if len(found.X):
        found.to_csv(table)
        print(f"Wrote {', '.join(map(str, [table, *_draw(found, table.with_suffix('.png'))]))}")
    return EXIT_CODES.get(found.stop_reason or "")


def _name_of(folder: Path | None) -> str:
    return _UNCHANGED if folder is None else re.sub(r"\s+", "-", folder.resolve().name)


def _draw(found: Scenario, picture: Path) -> list[Path]:
    """The `picture`, unless matplotlib is missing."""
    with suppress(ImportError):
        from ..report import plots

        plots.draw_off_screen()
        plots.band(found).figure.savefig(picture, dpi=150)  # type: ignore[union-attr]
        return [picture]
    return []
