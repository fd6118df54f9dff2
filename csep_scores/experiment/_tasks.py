"""One model in one window: the unit of work, of storage and of failure."""

import json
import math
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from csep_scores import registry
from csep_scores._core.door import Inputs
from csep_scores._core.errors import InputError, InputWarning, collected_warnings
from csep_scores._core.events import Events
from csep_scores._core.forecasts import grid_of
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.parallel import substream, threads
from csep_scores._core.periods import Period
from csep_scores._core.versions import package_versions
from csep_scores.comparisons._events import EventScores
from csep_scores.experiment._sources import Cuts, Source, digest, events_digest, grid_digest
from csep_scores.experiment._suite import Step
from csep_scores.results import Result

# What is kept of a test's distribution when it is only one window of many.
_KEPT_DRAWS = 2000


@dataclass(frozen=True)
class Record:
    """A task's results, with the arrays that comparisons and maps need of its window."""

    key: str
    results: dict[str, Any]
    notes: list[str]
    cause: str
    arrays: dict[str, np.ndarray]

    def to_bytes(self) -> bytes:
        # Simulated values go in as arrays: parsing them as JSON would dominate a resumed run.
        arrays, results = dict(self.arrays), dict[str, Any]()
        for label, result in self.results.items():
            if isinstance(result.test_distribution, np.ndarray):
                arrays[f"distribution {len(results)}"] = result.test_distribution
                result = replace(result, test_distribution=())
            results[label] = result.to_dict()
        fields = {"key": self.key, "results": results, "notes": self.notes, "cause": self.cause}
        layout = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
        header = json.dumps([fields, layout]).encode()
        body = b"".join([header, b"\n", *(array.tobytes() for array in arrays.values())])
        return zlib.crc32(body).to_bytes(4) + body

    @classmethod
    def from_bytes(cls, content: bytes) -> "Record":
        if content[:4] != zlib.crc32(content[4:]).to_bytes(4):
            raise ValueError("the record is damaged")
        header, _, body = content[4:].partition(b"\n")
        (fields, layout), arrays, offset = json.loads(header), {}, 0
        for name, (dtype, shape) in layout.items():
            arrays[name] = (
                np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape).copy()
            )
            offset += arrays[name].nbytes
        results = {label: Result.from_dict(saved) for label, saved in fields.pop("results").items()}
        for index, result in enumerate(results.values()):
            result.test_distribution = arrays.pop(f"distribution {index}", result.test_distribution)
        return cls(results=results, arrays=arrays, **fields)


@dataclass(frozen=True)
class Task:
    """`brief` drops what many windows could not afford to keep; `alone` allows threads."""

    model: str
    period: Period
    source: Source
    observed: Events
    catalog_name: str | None
    steps: list[Step]
    grid: Grid
    cuts: Cuts
    marginal: str
    rate_floor: float | None
    seed: int
    brief: bool
    alone: bool

    def key(self) -> str:
        """A digest of all that the results depend on."""
        inputs = self.source.identity(), events_digest(self.observed), grid_digest(self.grid)
        settings = self.steps, self.cuts, self.marginal, self.rate_floor, self.seed, self.brief
        return digest(
            self.model, self.period, self.catalog_name, inputs, settings, package_versions()
        )

    def _evaluate(self, step: Step, forecast: Any, catalog: Any) -> Any:
        seed = self.period.seed(self.seed)
        options = {**step.options, **({"seed": seed} if step.seeded else {})}
        result = registry.evaluate(step.name, forecast, catalog, **options)
        if not isinstance(result, Result):
            raise InputError(
                f"{step.name} must return a csep_scores result, not {type(result).__name__}"
            )
        result.evaluation, result.windows = step.name, [self.period.texts]
        if self.brief and hasattr(result, "per_cell"):
            result.per_cell = None
        elif self.brief and len(result.test_distribution) > _KEPT_DRAWS:
            draws = substream(seed).choice(result.test_distribution, _KEPT_DRAWS, replace=False)
            result.test_distribution = draws
        return result

    def record(self, key: str) -> Record:
        with collected_warnings() as caught:
            forecast = self.cuts.apply(self.source.load(self.model, self.period))
            check_same_bins(self.grid, grid_of(forecast), ("the first window", str(self.source)))
            catalog = self.observed.to_catalog(name=self.catalog_name)
            results = {step.label: self._evaluate(step, forecast, catalog) for step in self.steps}
            windows = Inputs(forecast, catalog, needs=self.marginal)
            (case,) = windows
        events = EventScores(self.marginal, self.rate_floor)
        events.add(case)
        number, count = case.forecast.law("number"), case.counts("number")
        order = case.grid.cells.find(self.grid.cells)
        arrays = {
            "expected": np.where(order >= 0, case.forecast.expected("space")[order], 0),
            "event_logs": events.logs[0],
            "total": events.totals,
            "pit": np.append(1 - number.at_least(count), number.at_most(count)),
            "n_catalogs": np.array(windows.n_catalogs or np.nan),
        }
        notes = [str(warning) for warning in caught if type(warning) is InputWarning]
        return Record(key, results, notes, events.causes[0], arrays)


def run_task(task: Task, key: str) -> bytes | str:
    """The record, or why there is none. One bad file must not end the other windows."""
    try:
        with threads(None if task.alone else 1):
            return task.record(key).to_bytes()
    except Exception as error:
        cause = str(error) if isinstance(error, InputError | OSError) else repr(error)
        return cause if str(task.source) in cause else f"{task.source}: {cause}"
