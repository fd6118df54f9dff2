"""The power of `compare` on a real catalog, with its default options.

    python -m benchmarks.real_catalogs CATALOG --magnitude 3 --years 1989 2018 [--cell 0.1]
        [--parts PART ...]

Every forecast is made from earlier events alone. The parts are:

    grid      a daily ETAS against the smoothed map of earlier years, year by year
    catalogs  the same, as 1,000 catalogs a day that are drawn from those rates
    cascades  1,000 catalogs a day from `simulate_etas`, which adds each day's own aftershocks
    blocks    the smoothed map against a uniform one, five years at a time
    refreshed the same, with the map made anew each year
    shifted   as grid, with each year starting 0, 3 and 6 days later
    too-high  the map, scaled to the observed number, against 3 and 5 times itself, over all years
"""

import argparse
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

import csep_scores as cs
from benchmarks.etas_world import START, YEAR, Area, to_catalog
from benchmarks.measure import header, line
from csep_scores._core.times import DAY, to_epoch
from csep_scores._simulation.etas import Quakes

UNIFORM_SHARE = 0.05
FITTED_YEARS = 3
N_CATALOGS = 1000
MODEL = cs.ETAS()


def first_day(year):
    return (datetime(year, 1, 1, tzinfo=UTC) - START).days


@dataclass(frozen=True)
class Study:
    """A catalog's events from a magnitude up, and the box of cells around them."""

    quakes: Quakes
    area: Area
    magnitude: float

    @classmethod
    def of(cls, path, magnitude, cell):
        catalog = cs.io.load_catalog(path)
        days = (catalog.get_epoch_times() - to_epoch(START)) / DAY
        places = catalog.get_longitudes(), catalog.get_latitudes()
        quakes = Quakes(days, *places, catalog.get_magnitudes(), np.zeros(len(days), int))
        low = [np.floor(each.min() / cell) for each in places]
        shape = tuple(
            int(each.max() / cell - edge) + 1 for each, edge in zip(places, low, strict=True)
        )
        area = Area(low[0] * cell, low[1] * cell, shape, cell)
        return cls(area.targets(quakes, magnitude, start=-np.inf), area, magnitude)

    def between(self, start, end):
        return self.area.targets(self.quakes, self.magnitude, start, end)

    def forecast(self, cells, start, end, name):
        return self.area.forecast(cells, start, end, [self.magnitude], name)

    def smoothed(self, end):
        """Events per day in each cell: all before `end`, smoothed over one and a half cells."""
        past = self.between(-np.inf, end)
        counts = np.bincount(self.area.cell_of(past), minlength=len(self.area.centres))
        rates = self.area.smoothed(counts / (end - past.day.min()), 1.5)
        return (1 - UNIFORM_SHARE) * rates + UNIFORM_SHARE * rates.mean()

    def history(self, start, end):
        """The events that trigger: those of the year before `start`, and all large ones."""
        past = self.between(-np.inf, end)
        return past.take((past.day > start - YEAR) | (past.magnitude >= self.magnitude + 2))

    def aftershocks(self, start, end):
        past = self.history(start, end)
        past = past._replace(day=past.day - start)
        return self.area.daily_aftershocks(MODEL, past, end - start, self.magnitude)

    def factors(self, end):
        """Of the map and of the aftershocks, by maximum likelihood in the years before `end`."""
        # A short catalog keeps its first half for the map.
        start = max(end - FITTED_YEARS * YEAR, int(self.quakes.day.min() + end) // 2)
        events, parts = (
            self.between(start, end),
            (self.smoothed(start), self.aftershocks(start, end)),
        )
        day, cell = (events.day - start).astype(int), self.area.cell_of(events)
        at_events = np.array([parts[0][cell], parts[1][day, cell]])
        totals = np.array([parts[0].sum() * (end - start), parts[1].sum()])
        factors = np.ones(2)
        for _ in range(100):
            factors *= (at_events / (factors @ at_events)).sum(axis=1) / totals
        return factors

    def year(self, year, part, later=0):
        """The daily ETAS, the map by day, and the events. The year starts so many days later."""
        start, end = first_day(year) + later, first_day(year + 1) + later
        static, (background, triggering) = self.smoothed(start), self.factors(start)
        rng = np.random.default_rng(year)
        if part == "cascades":
            ratio = min(triggering * MODEL.branching_ratio, 0.99)
            model = replace(MODEL, branching_ratio=ratio)
            past = to_catalog(self.history(start, end))
            etas = [
                cs.simulate_etas(day, N_CATALOGS, parameters=model, history=past, seed=rng)
                for day in self._by_day(background * static, start, end, "ETAS")
            ]
        else:
            maps = background * static + triggering * self.aftershocks(start, end)
            days = range(start, end)
            etas = [self.forecast(maps[day - start], day, day + 1, "ETAS") for day in days]
        if part == "catalogs":
            etas = [cs.simulate_catalogs(day, N_CATALOGS, seed=rng) for day in etas]
        return etas, self._by_day(static, start, end, "map"), to_catalog(self.between(start, end))

    def _by_day(self, rates, start, end, name):
        return cs.split_windows(self.forecast(rates * (end - start), start, end, name), "1D")

    def block(self, year):
        """The smoothed and the uniform map for five years, and the events."""
        start, end = first_day(year), first_day(year + 5)
        smoothed = self.forecast(self.smoothed(start) * (end - start), start, end, "map")
        return smoothed, cs.uniform_forecast(smoothed), to_catalog(self.between(start, end))

    def refreshed(self, year):
        """As `block`, with maps for one year each."""
        days = [first_day(year + step) for step in range(6)]
        maps = [self.forecast(self.smoothed(a) * (b - a), a, b, "map") for a, b in pairwise(days)]
        observed = to_catalog(self.between(days[0], days[-1]))
        return maps, [*map(cs.uniform_forecast, maps)], observed

    def too_high(self, first, last, factor):
        start, end = first_day(first), first_day(last + 1)
        events, shares = self.between(start, end), self.smoothed(start)
        cells = shares / shares.sum() * len(events.day)
        rival = self.forecast(factor * cells, start, end, f"map x {factor}")
        return self.forecast(cells, start, end, "map"), rival, to_catalog(events)


def show_shifts(study, years):
    header("Shifted", "From 1 January", "3 days later", "6 days later")
    changed = 0
    for year in years:
        pairs = (study.year(year, "grid", later) for later in (0, 3, 6))
        grades = [cs.compare(*inputs, seed=0).signed_grade for inputs in pairs]
        line(year, *grades)
        changed += len(set(grades)) > 1
    print(f"\nThe grade changes in {changed} of {len(years)} years")


def show(title, cases):
    header(title, "Events", "Units", "Allowance", "Gain per earthquake", "p", "Robust p", "Verdict")
    verdicts = Counter()
    for year, inputs in cases:
        result = cs.compare(*inputs, seed=0)
        verdict = f"{result.leader} {result.grade}" if result.leader else result.grade
        figures = result.gain_per_earthquake, result.pvalue, result.robust_pvalue
        line(
            year, result.n_observed, result.n_units, round(result.missing_events), *figures, verdict
        )
        verdicts[verdict] += 1
    print("\n" + "; ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()))


def study_parser(description):
    """With the arguments that choose a `Study` and its years."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("catalog")
    parser.add_argument("--magnitude", type=float, required=True, help="the lowest")
    parser.add_argument("--years", type=int, nargs=2, required=True, help="the first and the last")
    parser.add_argument("--cell", type=float, default=0.1, help="in degrees")
    return parser


def main():
    parser = study_parser(__doc__)
    parts = "grid", "catalogs", "cascades", "blocks", "refreshed", "shifted", "too-high"
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    given = parser.parse_args()
    study = Study.of(given.catalog, given.magnitude, given.cell)
    first, last = given.years
    for part in given.parts:
        years = range(first, last + 1)
        if part == "shifted":
            show_shifts(study, years)
            continue
        if part in ("blocks", "refreshed"):
            block = study.block if part == "blocks" else study.refreshed
            cases = ((year, block(year)) for year in years[:-4:5])
        elif part == "too-high":
            cases = ((factor, study.too_high(first, last, factor)) for factor in (3, 5))
        else:
            cases = ((year, study.year(year, part)) for year in years)
        show(part.capitalize(), cases)


if __name__ == "__main__":
    main()
