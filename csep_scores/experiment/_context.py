"""What the steps of one run share."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from csep_scores import io
from csep_scores._catalogs.observed import Catalog, ObservedCatalog
from csep_scores._core.errors import InputError
from csep_scores._core.files import StrPath
from csep_scores._core.periods import Period, span
from csep_scores.experiment._checksums import Checksums
from csep_scores.experiment._model_files import GivenModel
from csep_scores.experiment._rows import tidy_table
from csep_scores.experiment._store import Store
from csep_scores.experiment.pending import Clock
from csep_scores.experiment.record import Record
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import ExperimentResults


def observed_of(catalog: Catalog | StrPath) -> ObservedCatalog:
    is_file = isinstance(catalog, str | os.PathLike)
    return ObservedCatalog.of(io.load_catalog(str(catalog)) if is_file else catalog)


@dataclass
class RunState:
    """
    Attributes:
        models: By name. Tables of whole models have been read, and all else is as it was given.
        unread: The names of such tables that could not be read.
        catalog: The events that are known as of the clock's present.
        pending: By model, the windows that cannot yet be evaluated.
    """

    models: dict[str, GivenModel]
    unread: list[str]
    catalog: ObservedCatalog
    settings: ExperimentSettings
    clock: Clock
    store: Store
    checksums: Checksums
    record: Record
    failures: list[str]
    pending: dict[str, list[Period]] = field(default_factory=dict)

    def check_benchmark(self, *added: str) -> None:
        names = [*self.models, *self.unread, *added]
        if (name := self.settings.benchmark) is not None and name not in names:
            raise InputError(f"the benchmark {name!r} is not among the models: {', '.join(names)}")

    def nothing_yet(self, sources_and_types: Mapping[str, tuple[str, str]]) -> ExperimentResults:
        """The results while all windows are pending."""
        models = pd.DataFrame.from_dict(
            sources_and_types, orient="index", columns=["source", "type"]
        )
        period = span([window for own in self.pending.values() for window in own])
        own = {key: getattr(self.settings, key) for key in ("benchmark", "alpha")}
        return ExperimentResults(
            models=models.assign(windows=0, catalogs=np.nan, expected=np.nan, observed=0),
            scores={},
            tests={},
            comparisons={},
            ranking=None,
            table=tidy_table([]),
            failures=self.failures,
            notes=[],
            settings={"period": str(period), "windows": 0, **own},
        )
