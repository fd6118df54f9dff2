"""The comparisons on bare arrays, so that thousands of experiments take minutes.

tests/comparisons/test_clustering.py shows that these give what the public functions do.
"""

from itertools import combinations

import numpy as np
import scipy.stats

import csep_scores as cs
from benchmarks.etas_world import EDGES, cell_of, targets
from csep_scores._core.numerics.contrasts import Scored, Timeline, fewest_groups, pair_of
from csep_scores._core.numerics.reversal import event_scores
from csep_scores._core.numerics.sequences import gardner_knopoff
from csep_scores._core.numerics.sign_flips import Contrast, flip_tests

ALPHA = 0.05
SIGNS = 999


class Experiment:
    """The events of one simulated history in so many days, from a magnitude up."""

    def __init__(self, world, quakes, days, threshold, *, seed=0, signs=SIGNS):
        self.days, self.seed, self.signs = days, seed, signs
        self.quakes = events = targets(quakes, threshold, end=days)
        self.cell, self.day = cell_of(events), events.day.astype(int)
        shares = world.magnitude_shares(threshold)
        self.shares = shares / shares.sum()
        magnitude_bin = np.searchsorted(EDGES[threshold <= EDGES], events.magnitude, "right") - 1
        self.bin = self.cell * len(shares) + magnitude_bin
        self.sequence = gardner_knopoff(
            events.longitude, events.latitude, events.day, events.magnitude
        )

    def _timeline(self, n_windows, rule="poisson"):
        return Timeline(
            np.arange(n_windows) / n_windows,
            self.days,
            event_window=self.day * n_windows // self.days,
            event_sequence=self.sequence,
            rule=rule,
        )

    def _tests(self, models, timeline):
        indices = list(combinations(range(len(models)), 2))
        fewest = fewest_groups(ALPHA, len(indices))
        pairs = [pair_of(models[i], models[j], timeline, fewest=fewest) for i, j in indices]
        contrasts = [pair.contrast for pair in pairs]
        tests = flip_tests(contrasts, alpha=ALPHA, num_simulations=self.signs, seed=self.seed)
        return dict(zip(indices, zip(contrasts, tests, strict=True), strict=True))

    def _rates(self, cells):
        return np.outer(cells, self.shares).ravel()

    def once(self, maps, rule="poisson"):
        """Every pair's contrast and test, for maps of the whole period's expected counts."""
        models = []
        for rates in map(self._rates, maps):
            at_events = event_scores(rates[self.bin], rule)
            rest = rates.sum() if rule == "poisson" else rates @ rates
            shape = rates / rates.sum()
            models.append(
                Scored(
                    "",
                    np.array([rest + at_events.sum()]),
                    np.ones(1, bool),
                    made_once=True,
                    event_scores=at_events,
                    expected=np.array([rates.sum()]),
                    shape=lambda shape=shape: shape,
                )
            )
        return self._tests(models, self._timeline(1, rule))

    def daily(self, maps):
        """What is kept of forecasts as (days, cells): the log rates at events, and the totals."""
        return np.log(maps[self.day, self.cell]), maps.sum(axis=1)

    def daily_scores(self, log_rates, totals):
        """Poisson scores, less what all forecasts here share."""
        return totals - np.bincount(self.day, log_rates, self.days)

    def updated(self, forecasts):
        """Every pair's contrast and test, for forecasts as `daily` gives them."""
        always = np.ones(self.days, bool)
        models = [
            Scored("", self.daily_scores(logs, totals), always, False, -logs, totals)
            for logs, totals in forecasts
        ]
        return self._tests(models, self._timeline(self.days))

    def brier(self, maps, n_windows):
        """The same by a score that does not split by event, in equal windows."""
        timeline = self._timeline(n_windows)
        models = []
        for rates in map(self._rates, maps):
            chances = -np.expm1(-rates / n_windows)
            window, hit = np.divmod(
                np.unique(timeline.event_window * len(rates) + self.bin), len(rates)
            )
            scores = chances @ chances + np.bincount(window, 1 - 2 * chances[hit], n_windows)
            models.append(Scored("", scores, np.ones(n_windows, bool), made_once=True))
        return self._tests(models, timeline)

    def window_scores(self, cells, n_windows):
        """The Poisson scores of a map that is cut into equal windows."""
        rates = self._rates(cells) / n_windows
        window = self.day * n_windows // self.days
        return rates.sum() - np.bincount(window, np.log(rates[self.bin]), n_windows)

    def diebold_mariano(self, maps, n_windows):
        return cs.stats.diebold_mariano(*(self.window_scores(m, n_windows) for m in maps)).pvalue

    def t_test(self, maps):
        first, second = maps
        gains = np.log(first / second)[self.cell]
        if len(gains) < 2:
            return np.nan
        gain = gains.sum() - first.sum() + second.sum()
        error = max(gains.std(ddof=1), 1e-12) * np.sqrt(len(gains))
        return 2 * scipy.stats.t.sf(abs(gain) / error, len(gains) - 1)

    def simpler_rules(self, maps, contrast):
        """The p-value of the flips alone, and with a further sequence at the loser's mean gain."""
        winner, loser = maps if contrast.total > 0 else maps[::-1]
        size = max(np.bincount(self.sequence).max(initial=0), loser.sum() - len(self.cell))
        reversal = size * max(loser @ np.log(loser / winner) / loser.sum(), 0)
        plain = Contrast(contrast.gains, contrast.total, contrast.n_informative, reversal=reversal)
        (test,) = flip_tests([plain], alpha=ALPHA, num_simulations=self.signs, seed=self.seed)
        return test.pvalue, test.robust_pvalue


def beaten(tests, pvalue=lambda test: test.pvalue):
    """The models that are not in the confidence set."""
    return {
        second if contrast.total > 0 else first
        for (first, second), (contrast, test) in tests.items()
        if pvalue(test) <= ALPHA
    }
