"""Running trials and publishing their rows. Each trial is stored as it ends, so that a run can resume."""

import json
import re
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from enum import Enum
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from types import ModuleType

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from . import code_key
from .published import Results
from .trials import Kind, Measurement, Trial


class State(Enum):
    """How a measurement's published rows stand to the present code."""

    CURRENT = "current"
    STALE = "stale"
    MISSING = "not measured"
    KEPT = "measured once"


class CodeChanged(RuntimeError):
    """The files were edited during a measurement, so it is unknown which code made a trial."""


def present_key(experiment: ModuleType) -> str:
    return code_key.key(Path(str(experiment.__file__)), samples=experiment.SAMPLES)


def published_keys(measurement: Measurement, results: Results) -> set[str]:
    return results.codes(measurement.experiment.FILES, measurement.solvers)


def state(measurement: Measurement, results: Results) -> State:
    keys = published_keys(measurement, results)
    if not keys:
        return State.MISSING
    if measurement.kind is Kind.ONCE:
        return State.KEPT
    return State.CURRENT if keys == {present_key(measurement.experiment)} else State.STALE


def measure(measurement: Measurement, key: str, store: Path, results: Results, jobs: int = 1) -> float:
    """Run the trials that `store` lacks for this `key`, and publish the rows. Returns the CPU seconds.

    `key` is the experiment's `present_key` from when this process imported its code.
    """
    experiment = measurement.experiment
    folder = store / measurement.part / key
    folder.mkdir(parents=True, exist_ok=True)
    paths = {trial: folder / _file_name(trial) for trial in measurement.trials}
    missing = [(experiment.__name__, trial, key, path) for trial, path in paths.items() if not path.exists()]
    _run_all(missing, jobs, label=str(measurement))

    records = [trial._asdict() | json.loads(path.read_text()) for trial, path in paths.items()]
    trials = pd.DataFrame(records)
    tables = experiment.summarize(trials, results)
    for name in reversed(experiment.FILES):  # the first one says that the measurement is published
        results.replace(name, tables[name], key)
    return float(trials.trial_seconds.sum())


def _file_name(trial: Trial) -> str:
    return re.sub(r"\W+", "-", "_".join(map(str, trial))) + ".json"


def _run_all(missing: list[tuple[str, Trial, str, Path]], jobs: int, label: str) -> None:
    if jobs == 1:
        for arguments in tqdm(missing, desc=label, disable=None):
            _run_and_store(*arguments)
        return
    with ProcessPoolExecutor(jobs, mp_context=get_context("spawn")) as pool:
        futures = [pool.submit(_run_and_store, *arguments) for arguments in missing]
        try:
            for future in tqdm(as_completed(futures), desc=label, total=len(futures), disable=None):
                future.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _run_and_store(module_name: str, trial: Trial, key: str, path: Path) -> None:
    experiment = import_module(module_name)
    start = time.process_time()
    with threadpool_limits(1):
        figures = experiment.run(trial)
    figures.setdefault("trial_seconds", time.process_time() - start)  # unless it had a process of its own
    if present_key(experiment) != key:
        raise CodeChanged("the code changed during the measurement; measure in a copy that nobody edits")

    unfinished = path.with_suffix(".unfinished")
    unfinished.write_text(json.dumps(figures, default=lambda array: array.tolist()))
    unfinished.replace(path)
