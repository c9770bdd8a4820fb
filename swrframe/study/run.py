"""Fitting one model to many basins."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from swrframe._support.files import PathLike, csv_text, user_path, write_text
from swrframe._support.progress import Progress, silent
from swrframe._support.text import count, listing
from swrframe.exceptions import SwrWarning
from swrframe.model import Model
from swrframe.study.backends.workers import Backend, Workers
from swrframe.study.basin import Outcome, Result, Task, Work
from swrframe.study.design import Design, keeping
from swrframe.study.gathering import gather
from swrframe.study.periods import Period
from swrframe.study.regions.region import Region
from swrframe.study.sources import Attributes, Basins, Source, open_basins
from swrframe.study.storage.checkpoint import Checkpoint
from swrframe.study.storage.fingerprint import outside_components
from swrframe.study.storage.lock import locked
from swrframe.study.storage.outputs import DATASET, TABLE
from swrframe.study.study import Study

Writer: TypeAlias = Callable[[Study, Path], None]
CHECKING, FITTING = "Checking saved basins", "Fitting basins"


def fit_basins(
    model: Model | Region,
    basins: Source,
    *,
    train_end: Any = None,
    weights: str | None = None,
    intervals: bool | str = False,
    periods: Sequence[Period | str] | None = None,
    attributes: Attributes = None,
    checkpoint: PathLike | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Executor | Any = None,
    scheduler: str | Any = None,
    timeout: float | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Study:
    """Fit a model to each of many basins, in parallel.

    A basin's result equals fitting it alone. One that cannot be read or fitted, runs out of time or
    kills its worker is marked as failed and does not stop the others.

    Parameters
    ----------
    model
        The model for every basin; or a `Region`, which gives each the priors for its attributes.
    basins
        A Dataset with a dimension of basins, in memory or lazily opened; a folder (a file for each
        basin, CAMELS-US or Caravan), a glob or a list of files; a netCDF file; a long table with a
        column of ids, as a file or a DataFrame; or a dict of Datasets, DataFrames or paths by id.
    train_end
        Train up to this time, and score what follows as the test.
    weights
        The name of a column that says how much each flow counts, as for `Model.fit`.
    intervals
        Add standard errors and 95% intervals to the shares, lags and signatures. True is
        "sandwich", the cheap method of `Fit.intervals`; "bootstrap" takes 200 resamples.
    periods
        Two periods such as `[("1981", "1995"), ("1996", None)]`, each with its end included. They
        are fitted apart as well, and `Study.changes` compares them.
    attributes
        A DataFrame, or a table, workbook or netCDF file, with a row per basin. It is added to what
        the source says of them. A column `area`, in km², turns a discharge into a depth.
    checkpoint
        A folder in which each basin is saved as it finishes. Run again, only the basins that are
        new, failed or changed are fitted. It also receives `basins.csv`, `study.nc` and `fits/`.
    overwrite
        Discard the basins saved in `checkpoint`. Without it, changed settings are an error.
    jobs
        The number of worker processes; by default one for each core that may be used.
    executor
        A `concurrent.futures` executor or a Dask Client to use instead. It is left running.
    scheduler
        The address of a Dask scheduler, or a Client of it, to use instead.
    timeout
        The seconds that one basin may take to be read and fitted; by default there is no limit.
    progress
        Called as `progress(task, done, total)` as basins finish.
    **options
        As for `swrframe.read`, such as `flow="Q"` or `forcing="maurer"`.

    Returns
    -------
    Study

    Examples
    --------
    >>> import numpy as np, xarray as xr, swrframe as swr
    >>> rain = np.random.default_rng(0).exponential(5, 1000)
    >>> truths = [swr.Fit.from_windows(beta=[b], delta=[3], sigma=[1]) for b in (0.2, 0.6)]
    >>> flow = [swr.simulate(truth, rain, noise=0.05) for truth in truths]
    >>> series = {"rain": ("time", rain), "flow": (("gauge", "time"), flow)}
    >>> basins = xr.Dataset(series, {"gauge": ["007", "008"]})
    >>> study = swr.fit_basins(swr.Model(windows=1), basins, jobs=1)
    >>> study.table.gain.round(2).to_dict()
    {'007': 0.2, '008': 0.6}
    >>> study["007"].n_windows
    1
    """
    return run_study(
        Design.of(model, train_end, weights, intervals, periods),
        basins,
        attributes=attributes,
        checkpoint=checkpoint,
        overwrite=overwrite,
        workers=Workers(jobs, executor, scheduler, timeout),
        progress=progress or silent,
        options=options,
        more_files={},
    )


def run_study(
    design: Design,
    basins: Source,
    *,
    attributes: Attributes,
    checkpoint: PathLike | None,
    overwrite: bool,
    workers: Workers,
    progress: Progress,
    options: dict[str, Any],
    more_files: Mapping[str, Writer],
) -> Study:
    """`fit_basins`, with `more_files` by name that are replaced together with its own."""
    model, settings, options = design.model, design.settings(), keeping(design.columns, options)
    folder = None if checkpoint is None else user_path(checkpoint)
    with ExitStack() as stack:
        opened = stack.enter_context(open_basins(basins, attributes, options, folder))
        backend = workers.backend(stack)
        store = None
        if folder is not None:
            stack.enter_context(locked(folder))
            store = Checkpoint(folder, settings, opened.readers, overwrite)
        outcomes = _run(design, opened, backend, store, progress)
        fits = {outcome.basin: outcome.result.fit for outcome in outcomes if outcome.result}
        functions = [model.objective] if callable(model.objective) else []
        components: list[Any] = [*outside_components(model), *functions]
        study = Study(gather(outcomes, opened, model, settings), fits, components)
        del outcomes  # the study has copied their responses, and a report needs the memory
        if store is not None:
            files: dict[str, Writer] = {TABLE: _write_table, DATASET: Study.save, **more_files}
            store.finish(fits, {name: partial(write, study) for name, write in files.items()})
    if failures := study.failures:
        total = count(len(opened.readers), "basin")
        message = f"{len(failures):,} of {total} failed: {listing(failures, 5)}."
        warnings.warn(message, SwrWarning, stacklevel=3)
    return study


def _write_table(study: Study, path: Path) -> None:
    write_text(path, csv_text(study.table.reset_index()))


def _run(
    design: Design,
    basins: Basins,
    backend: Backend,
    store: Checkpoint | None,
    progress: Progress,
) -> list[Outcome]:
    """The outcome of each basin, in the order of the source."""
    readers, saved = basins.readers, store.results() if store else {}
    positions = {basin: position for position, basin in enumerate(readers)}

    def task(basin: str) -> Task:
        known = basins.attributes if design.region else {}
        attributes = {name: column.values.item(positions[basin]) for name, column in known.items()}
        digest = saved[basin].data if basin in saved else None
        return Task(basin, Work(design, readers[basin], digest, attributes))

    # The saved ones go first and are quick, so that the time left is judged on real fits.
    tasks = map(task, sorted(readers, key=lambda basin: basin not in saved))
    with closing(backend(tasks)) as arriving:
        by_id = _collect(arriving, len(readers), saved, store, progress)
    return [by_id[basin] for basin in readers]


def _collect(
    arriving: Iterable[Outcome],
    total: int,
    saved: dict[str, Result],
    store: Checkpoint | None,
    progress: Progress,
) -> dict[str, Outcome]:
    """Every outcome by id, each saved before the next is looked at."""
    outcomes: dict[str, Outcome] = {}
    changed, checked = [], 0

    def report() -> None:
        if len(saved) == total or checked < len(saved):
            progress(CHECKING, checked, len(saved))
        else:
            progress(FITTING, len(outcomes), total)

    report()
    for outcome in arriving:
        basin = outcome.basin
        if store and outcome.failure:
            store.drop(basin)
        elif store and outcome.result:
            store.save(basin, outcome.result)
            changed += [basin] if basin in saved else []
        elif store:
            outcome = replace(outcome, result=saved[basin])
            store.keep(basin, saved[basin])
        outcomes[basin] = outcome
        checked += basin in saved
        report()
    if changed:
        message = (
            f"The data of {count(len(changed), 'saved basin')} had changed, and was fitted again: "
            f"{listing(sorted(changed), 5)}."
        )
        warnings.warn(message, SwrWarning, stacklevel=5)
    return outcomes
