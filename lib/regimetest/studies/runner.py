"""Replications of an experiment: seeded one by one, saved in blocks, on threads or on Dask."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from regimetest.base.arguments import check_int
from regimetest.base.inputs import Array
from regimetest.base.montecarlo import Streams
from regimetest.base.parallel import check_interrupt, count_threads, one_thread, thread_map
from regimetest.base.progress import progress_bar
from regimetest.storage import keys
from regimetest.studies.checkpoints import Checkpoints
from regimetest.studies.cluster import run_on_cluster


@dataclass(frozen=True, eq=False)
class _Block:
    """Consecutive replications of one design: the unit that is scheduled and saved."""

    experiment: Callable[[Any, Any], Any]
    name: str
    design: Any
    seed: int
    rows: range
    batched: bool

    def compute_on_worker(self) -> Array:
        """Dask gives a task one thread, so the experiment must start no others."""
        with one_thread():
            return self.compute()

    def compute(self) -> Array:
        digest = hashlib.sha256(self.name.encode()).digest()
        streams = Streams([self.seed, int.from_bytes(digest[:16], "little")])
        try:
            if self.batched:
                rows = self.experiment(self.design, [streams[i] for i in self.rows])
            else:
                rows = []
                for i in self.rows:
                    check_interrupt()
                    rows.append(self.experiment(self.design, streams[i]))
            return _as_values(rows, len(self.rows))
        except Exception as error:
            error.add_note(f"In replications {self.rows[0]} to {self.rows[-1]} of {self.name}.")
            raise


@dataclass(frozen=True, kw_only=True)
class Runner:
    """Where simulations run, and where they keep their finished blocks.

    None of these settings changes a result.

    Parameters
    ----------
    checkpoints : path, optional
        A folder for finished blocks. A run reuses those made by the same experiment, design, seed
        and code, and no others. It can be deleted at any time.
    scheduler : str, optional
        The address of a Dask scheduler. By default the work runs on local threads. Checkpoints
        are written here, so workers need no shared disk. A worker with other code gets no work.
    n_jobs : int
        Local threads; -1 is every core.
    progress : bool, optional
        Show a bar with the time left. By default it appears in a terminal or a notebook.

    Examples
    --------
    >>> def mean(nobs, rng):
    ...     return rng.standard_normal(nobs).mean()
    >>> values = Runner().run(mean, {"short": 10, "long": 1000}, 200, rng=0)
    >>> values["short"].shape, bool(values["long"].std() < values["short"].std())
    ((200,), True)
    """

    checkpoints: str | PathLike[str] | None = None
    scheduler: str | None = None
    n_jobs: int = -1
    progress: bool | None = None

    def __post_init__(self) -> None:
        count_threads(self.n_jobs)
        if not isinstance(self.scheduler, str | None):
            raise TypeError(
                "scheduler must be an address such as 'tcp://127.0.0.1:8786', "
                f"not {self.scheduler!r}."
            )

    def run(
        self,
        experiment: Callable[[Any, Any], Any],
        designs: Mapping[Any, Any],
        replications: int,
        *,
        rng: int = 0,
        block: int = 20,
        batched: bool = False,
        title: str = "Replications",
    ) -> dict[Any, Array]:
        """Repeat an experiment on each design.

        Parameters
        ----------
        experiment : function (design, generator)
            One replication. It returns a number or an array of fixed shape, and takes all its
            randomness from the generator.
        designs : mapping
            A name (text, a number or a tuple of them) to whatever the experiment needs.
        replications : int
        rng : int
            Replication i of a design is seeded by this number, the design's name and i. So a
            longer run extends a shorter one, and a design's results do not depend on the others.
        block : int
            Replications scheduled and saved together.
        batched : bool
            The experiment takes a block's list of generators, and returns a row for each.
        title : str
            For the progress bar.

        Returns
        -------
        dict
            Each name to an array of shape (replications, ...).
        """
        total, size = check_int("replications", replications, 1), check_int("block", block, 1)
        seed = check_int("rng", rng)
        if not isinstance(designs, Mapping) or not designs:
            raise ValueError("designs must map at least one name to a design: {'name': design}.")
        shelves = {}
        if self.checkpoints is not None:
            folder = Path(self.checkpoints).expanduser()
            folder.mkdir(parents=True, exist_ok=True)
            for name, design in designs.items():
                key = keys.digest((experiment, _label(name), design, seed, batched), exact=True)
                shelves[_label(name)] = Checkpoints(folder, key)
        # Designs take turns, so that the time left is right even when their costs differ.
        spans = [range(first, min(first + size, total)) for first in range(0, total, size)]
        work = [
            _Block(experiment, _label(name), design, seed, rows, batched)
            for rows in spans
            for name, design in designs.items()
        ]
        values = {b: shelves[b.name].load(b.rows) if shelves else None for b in work}
        missing = [b for b in work if values[b] is None]

        def keep(finished: _Block, result: Array) -> None:
            values[finished] = result
            if shelves:
                shelves[finished.name].save(finished.rows, result)

        count = sum(len(b.rows) for b in missing)
        with progress_bar(count, title, self.progress, "replication") as bar:

            def advance(finished: _Block) -> None:
                bar.update(len(finished.rows))

            def receive(position: int, result: Array) -> None:
                keep(missing[position], result)
                advance(missing[position])

            if self.scheduler and missing:
                jobs = [b.compute_on_worker for b in missing]
                run_on_cluster(self.scheduler, jobs, keys.LIBRARY, receive)
            else:
                thread_map(lambda b: keep(b, b.compute()), missing, self.n_jobs, advance)
        return {
            name: np.concatenate([np.asarray(values[b]) for b in work[i :: len(designs)]])
            for i, name in enumerate(designs)
        }


def _label(name: Any) -> str:
    """A design's name as text that is the same in every process."""
    if isinstance(name, tuple):
        return f"({', '.join(map(_label, name))})"
    plain = name.item() if isinstance(name, np.generic) else name
    if not isinstance(plain, str | int | float | None):
        raise TypeError(f"A design's name must be text, a number or a tuple of them, not {name!r}.")
    return repr(plain)


def _as_values(rows: Any, count: int) -> Array:
    """What an experiment returned as floats, with one bit pattern for NaN."""
    try:
        values = np.asarray(rows)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biuf" or values.shape[:1] != (count,):
        raise ValueError(
            "The experiment must return a number, or an array of numbers of one shape, for each "
            f"replication. It returned {rows!r:.80}"
        )
    return np.where(np.isnan(values), np.nan, values).astype(float)
