"""Write the simulated forecasts and the simulated catalog of this example, beside this file."""

from datetime import datetime
from pathlib import Path

import numpy as np
from csep.core.forecasts import GriddedForecast
from csep.core.regions import CartesianGrid2D

import csep_scores as cs

HERE = Path(__file__).parent
ORIGINS = np.array([(x, y) for x in np.arange(13, 15, 0.5) for y in np.arange(42, 44, 0.5)])
MAGNITUDES = np.array([4.0, 5.0, 6.0])
SHARES = np.array([0.9, 0.09, 0.01])


def forecast(width):
    """Sixty events a day for six days, about the middle of the region."""
    weights = np.exp(-np.sum((ORIGINS + 0.25 - [14, 43]) ** 2, axis=1) / (2 * width**2))
    return GriddedForecast(
        datetime(2020, 1, 1),
        datetime(2020, 1, 7),
        data=360 * np.outer(weights / weights.sum(), SHARES),
        region=CartesianGrid2D.from_origins(ORIGINS, dh=0.5),
        magnitudes=MAGNITUDES,
    )


def write_catalogs(catalogs, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("lon,lat,mag,time_string,depth,catalog_id,event_id\n")
    for catalog in catalogs:
        catalog.data["depth"] = 10
        catalog.data["magnitude"] = np.minimum(catalog.get_magnitudes(), 6.9)
        catalog.write_ascii(path, write_header=False, append=True)


def main():
    np.savetxt(HERE / "region.txt", ORIGINS, fmt="%g")
    write_catalogs(cs.simulate_catalogs(forecast(0.4), 1, seed=0), HERE / "catalog.csv")
    for seed, (name, width) in enumerate({"sharp": 0.4, "blurred": 1.5}.items(), 1):
        for day in cs.split_windows(cs.simulate_catalogs(forecast(width), 50, seed=seed), "1D"):
            file = f"{name}_{day.start_time:%Y-%m-%d}_{day.end_time:%Y-%m-%d}.csv"
            write_catalogs(day, HERE / "models" / name / "forecasts" / file)
    # floatCSEP takes a gridded forecast's rates to be for one year.
    rows = [
        (x, x + 0.5, y, y + 0.5, 0, 30, magnitude, magnitude + 1, rate * 366 / 6, 1)
        for (x, y), rates in zip(ORIGINS, forecast(100).data, strict=True)
        for magnitude, rate in zip(MAGNITUDES, rates, strict=True)
    ]
    np.savetxt(HERE / "models" / "flat.dat", rows, fmt="%.10g")


if __name__ == "__main__":
    main()
