"""One model's forecasts, moved onto the bins that an experiment uses."""

from dataclasses import dataclass

import numpy as np

from csep_scores._core.errors import collected_warnings
from csep_scores._core.grid import Grid
from csep_scores._core.regions import cartesian_region, quadtree_region
from csep_scores._forecasts.gridded import gridded
from csep_scores._forecasts.protocol import Forecast, grid_of
from csep_scores.data import common_region
from csep_scores.data.regridding import regridded


@dataclass(frozen=True)
class Rebinning:
    """From one grid to another. It holds no pyCSEP region, which is slow to send to a worker.

    Attributes:
        quadkeys: Of the new cells, if they are tiles.
    """

    before: Grid
    after: Grid
    quadkeys: tuple[str, ...] | None

    @classmethod
    def between(cls, given: Forecast, moved: Forecast) -> "Rebinning":
        keys = getattr(moved.region, "quadkeys", None)
        return cls(grid_of(given), grid_of(moved), None if keys is None else tuple(keys))

    def apply(self, forecast: Forecast) -> Forecast:
        if self.quadkeys is None:
            region = cartesian_region(self.after.cells.bounds)
        else:
            region = quadtree_region(self.quadkeys)
        # What this does is told once for the model, and not for each window.
        with collected_warnings():
            if (self.before.cells.find(self.after.cells) < 0).any():
                forecast = regridded(forecast, region)
            empty = gridded(forecast, self.after, np.zeros(self.after.shape), region=region)
            return common_region(empty, forecast)[1]
