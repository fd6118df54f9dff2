"""An experiment's settings once they are checked, and what follows from them."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from csep_scores._catalogs.completeness import completeness_of
from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core import system
from csep_scores._core.checks import checked_floor
from csep_scores._core.errors import InputError, check_count, check_probability
from csep_scores._core.files import as_path
from csep_scores._core.parallel import resolve_seed, simulation_count
from csep_scores._core.periods import Period
from csep_scores._core.wording import keyword
from csep_scores._settings.experiment import Settings
from csep_scores._tables.kinds import Reading
from csep_scores.data.targets import Targets
from csep_scores.io.models import OWN_OPTIONS, WHOLE_MODELS


class ExperimentSettings(Settings):
    """`run_experiment` and the command line both fill these."""

    seed: int
    options: Mapping[str, object]

    def __post_init__(self) -> None:
        super().__post_init__()
        check_probability("alpha", self.alpha)
        checked_floor(self.rate_floor)
        if not self.wait_for_workers >= 0:
            raise InputError(f"{keyword('wait_for_workers')} must be at least 0 seconds")
        self.out = as_path(self.out)
        self.num_simulations = simulation_count(self.num_simulations)
        self.seed, self.options = resolve_seed(self.seed), self.options or {}

    @property
    def period(self) -> Period:
        return Period.between(self.start, self.end)

    def of_model(self, option: str, model: str) -> Any:
        """An option that may be given by model. The key "" holds for those that are not named."""
        value = getattr(self, option)
        return value.get(model, value.get("")) if isinstance(value, Mapping) else value

    @property
    def splits_single_forecasts(self) -> bool:
        """With `pattern`, `window` only gives the length of the windows that it names."""
        return self.window is not None and self.pattern is None

    @property
    def asks_for_sensitivity(self) -> bool:
        details = self.thresholds, self.magnitude_error, self.location_error_km
        return self.sensitivity or any(each is not None for each in details)

    @property
    def processes(self) -> int:
        """The number of worker processes, which changes no result."""
        asked = 1 if self.workers is None else check_count("workers", self.workers, most=1024)
        return min(asked, system.MOST_WORKERS_ON_WINDOWS) if system.ON_WINDOWS else asked

    def file_options(self) -> dict[str, Any]:
        """The keywords of `io.load_forecast`, in a form that holds in any worker."""
        region = self.region
        if isinstance(region, str | os.PathLike) and as_path(region).exists():
            region = os.path.abspath(as_path(region))
        edges = None if self.magnitudes is None else np.asarray(self.magnitudes, float).tolist()
        own = {"region": region, "magnitudes": edges, "n_cat": self.n_cat}
        given = {k: v for k, v in (self.read_options or {}).items() if k not in OWN_OPTIONS}
        if given.get("format") in WHOLE_MODELS:
            del given["format"]
        if self.rate_floor is not None:  # the scores apply the floor itself, to scaled rates
            given.setdefault("rate_floor", 0.0)
        return given | own

    def targets_for(self, catalog: ObservedCatalog) -> Targets:
        """The limits on the events, with the completeness after this catalog's mainshocks."""
        events, given = catalog.events, self.read_options or {}
        reading = Reading(encoding=given.get("encoding"), day_first=given.get("day_first"))
        return Targets(
            min_depth=self.min_depth,
            max_depth=self.max_depth,
            min_magnitude=self.min_magnitude,
            max_magnitude=self.max_magnitude,
            completeness=completeness_of(
                self.completeness, self.mainshock_magnitude, events, reading
            ),
        )

    def described_targets(self) -> dict[str, object]:
        limits = "min_depth", "max_depth", "min_magnitude", "max_magnitude"
        names = *limits, "completeness", "mainshock_magnitude"
        listed = {name: getattr(self, name) for name in names} | {"regrid": self.regrid or None}
        if self.completeness is not None:
            named = isinstance(self.completeness, str | os.PathLike)
            listed["completeness"] = str(self.completeness) if named else "a table"
        return listed
