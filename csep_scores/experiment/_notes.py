"""An experiment's notes: what it says of its windows and its levels, and in what order."""

import numpy as np

from csep_scores._catalogs.observed import Observations, ObservedCatalog
from csep_scores._core.errors import ExcludedEventsWarning, InfiniteScoreWarning, InputWarning, warn
from csep_scores._core.grid import exclusion_message
from csep_scores._core.periods import Period, day_text, span
from csep_scores._core.rounding import half_bin_hint
from csep_scores._core.wording import joined, keyword
from csep_scores.experiment._plan import Plan
from csep_scores.experiment._suite import NEGATIVE_BINOMIAL
from csep_scores.experiment.settings import ExperimentSettings

_FEWEST_EVENTS_TO_SHOW_A_PERIOD = 20
_MOST_NOTES = 12


def chosen_notes(caught: list[InputWarning]) -> list[str]:
    """The most important first, and without those that each result repeats."""
    repeated = InfiniteScoreWarning, ExcludedEventsWarning
    kept = [each for each in caught if not (each._on_result or isinstance(each, repeated))]
    kept = list({str(each): each for each in kept}.values())
    others = [each for each in kept if not each._about_model]
    hidden = others[_MOST_NOTES // 2 : -_MOST_NOTES // 2]
    shown = [each for each in kept if each not in hidden]
    shown.sort(key=lambda each: (not each._ignored, not each._about_model))
    return [*map(str, shown), *[f"({len(hidden)} more notes are not shown)"] * bool(hidden)]


def note_windows(plan: Plan, observed: ObservedCatalog, windows: list[Period]) -> None:
    if not plan.common:
        warn(
            "there is no window for which all models have a forecast, so each model's mean scores "
            "are for its own windows and cannot be compared; each pair is compared in the windows "
            "that it shares"
        )
    elif any(len(series) > len(plan.common) for series in plan.series.values()):
        warn(
            f"the table of scores uses the {len(plan.common)} of {len(windows)} windows that all "
            "models have; each pair is compared in all the windows that it shares"
        )
    _note_short_catalog(observed, plan.any_model)
    events = Observations(observed, plan.any_model, plan.grid)
    if events.excluded:
        warn(exclusion_message(events.counted, events.excluded), ignored=True)
    if hint := half_bin_hint(events.stacked.events.magnitude, plan.grid.min_magnitude):
        warn(hint)


def _note_short_catalog(observed: ObservedCatalog, windows: list[Period]) -> None:
    """A catalog does not state its period, so only a long silence at either end can show it."""
    times, period = observed.events.origin_time, span(windows)
    if len(times) < _FEWEST_EVENTS_TO_SHOW_A_PERIOD:
        return
    # Among n independent events, a pause of twice the longest has a chance of about 2 / n ** 2.
    long_pause = 2 * np.diff(times).max()
    for limit, which, verb, time, sign in (
        (period.start, "first", "starts", times[0], 1),
        (period.end, "last", "ends", times[-1], -1),
    ):
        if limit is not None and sign * (time - limit) > long_pause:
            warn(
                f"the catalog's {which} event is on {day_text(int(time))}, far from "
                f"where the period {verb} ({period}). If the catalog {verb} there, every forecast "
                "will seem too high",
                ignored=True,
            )


def note_two_levels(settings: ExperimentSettings) -> None:
    if (own := settings.options.get("compare.alpha", settings.alpha)) != settings.alpha:
        warn(
            f"compare.alpha={own} applies only to the comparisons with the benchmark; the answer "
            f"and the ranking use the significance level {settings.alpha:g}, which "
            f"{keyword('alpha')} sets"
        )


def note_idle_for_tests(plan: Plan, settings: ExperimentSettings) -> None:
    """Of the settings that only some tests use, if none of those is run."""
    run = {name for own in plan.tests.values() for name in own}
    takes_earlier = settings.baselines or run & {NEGATIVE_BINOMIAL, "sequence_spatial_test"}
    idle = {
        "variance": settings.variance is not None and NEGATIVE_BINOMIAL not in run,
        "earlier_catalog": settings.earlier_catalog is not None and not takes_earlier,
        "alternative": settings.alternative != "two-sided" and not run,
    }
    for name in filter(idle.get, idle):
        warn(f"{keyword(name)} has no effect: no test that uses it is run", ignored=True)
    if unused := [name for name in settings.tests or () if name not in run]:
        warn(f"{joined(unused)} applies to none of the models, and is not run", ignored=True)


def note_few_catalogs(plan: Plan, settings: ExperimentSettings) -> None:
    # The least p-value of a test on J catalogs is 1 / (J + 1) for each side.
    fewest = (2 if settings.alternative == "two-sided" else 1) / settings.alpha - 1
    for name, inputs in plan.inputs.items():
        if plan.tests[name] and len(inputs) == 1 and (inputs.n_catalogs or fewest) < fewest:
            warn(
                f"{name} has only {inputs.n_catalogs} catalogs, which is too few for any catalog "
                f"test to reject it at {settings.alpha:g}",
                about_model=True,
            )
