"""An experiment's settings. `run_experiment` and the command line both fill these."""

import os
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from csep.core.regions import CartesianGrid2D, QuadtreeGrid2D
from numpy.typing import ArrayLike

from csep_scores._core.checks import checked_floor
from csep_scores._core.errors import InputError, check_choice, check_count, check_probability
from csep_scores._core.files import StrPath
from csep_scores._core.observed import Catalog
from csep_scores._core.parallel import resolve_seed, simulation_count
from csep_scores._core.periods import Period, Time
from csep_scores.experiment._targets import Targets

Duration = str | timedelta | None
_Group = TypeVar("_Group", "Timing", "Reading", Targets, "Suite", "Running")


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The period and its windows."""

    start: Time = None
    end: Time = None
    window: Duration = None
    step: Duration = None
    forecast_period: Duration = None

    @property
    def period(self) -> Period:
        return Period.between(self.start, self.end)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the forecast files do not say themselves."""

    region: StrPath | CartesianGrid2D | QuadtreeGrid2D | None = None
    magnitudes: ArrayLike | None = None
    n_cat: int | None = None
    read_options: Mapping[str, object] | None = None

    def options(self) -> dict[str, Any]:
        """The keywords of `io.load_forecast`, in a form that holds in any worker."""
        region = self.region
        if isinstance(region, str | os.PathLike) and os.path.exists(region):
            region = os.path.abspath(region)
        edges = None if self.magnitudes is None else np.asarray(self.magnitudes, float).tolist()
        own = {"region": region, "magnitudes": edges, "n_cat": self.n_cat}
        return {**(self.read_options or {}), **own}


@dataclass(kw_only=True)
class Suite:
    """The evaluations and their options. None stands for the usual ones."""

    scores: Sequence[str] | None = None
    tests: Sequence[str] | None = None
    comparisons: Sequence[str] | None = None
    diagnostics: Sequence[str] | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    benchmark: str | None = None
    marginal: str | None = None
    rate_floor: float | None = None
    alpha: float = 0.05
    alternative: str = "two-sided"
    variance: float | None = None
    earlier_catalog: Catalog | StrPath | None = None
    num_simulations: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        check_probability("alpha", self.alpha)
        check_choice("alternative", self.alternative, ("two-sided", "less"))
        checked_floor(self.rate_floor)
        if self.variance is not None and self.earlier_catalog is not None:
            raise InputError("give variance= or earlier_catalog= to estimate it from, not both")
        self.num_simulations = simulation_count(self.num_simulations)
        self.seed, self.options = resolve_seed(self.seed), self.options or {}


@dataclass(frozen=True, kw_only=True)
class Running:
    """Where the work is done, and what is written."""

    out: StrPath
    workers: int | None = None
    executor: Executor | None = None
    report: bool = True
    verbose: bool = False

    @property
    def processes(self) -> int:
        return 1 if self.workers is None else check_count("workers", self.workers, most=1024)


@dataclass(frozen=True)
class Settings:
    timing: Timing
    reading: Reading
    targets: Targets
    suite: Suite
    running: Running

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Settings":
        """From the keywords of `run_experiment`, each of which goes to the group that has it."""
        left = dict(options)

        def filled(group: type[_Group]) -> _Group:
            return group(**{f.name: left.pop(f.name) for f in fields(group) if f.name in left})

        settings = cls(
            filled(Timing), filled(Reading), filled(Targets), filled(Suite), filled(Running)
        )
        if left:
            raise TypeError(f"an experiment has no option {', '.join(left)}")
        return settings


def default_name(path: StrPath) -> str:
    """What a model is called if it is not given a name."""
    path = Path(os.path.abspath(path))
    endings = r"(\.(dat|csv|txt|xml|h5|hdf5|bin))?(\.gz)?$"
    return path.name if path.is_dir() else re.sub(endings, "", path.name, flags=re.I) or path.name
