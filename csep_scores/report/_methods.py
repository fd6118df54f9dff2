"""The Methods of one run, which an author can adapt for a paper."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from csep_scores._core import keys
from csep_scores._core.references import Reference, cited_in
from csep_scores._core.wording import counted, joined, some_of
from csep_scores.consistency.combining import OVER_ALL_WINDOWS
from csep_scores.plots.explanation_charts import is_perturbed
from csep_scores.report._explanations import lead_in_parts, sensitivities
from csep_scores.report._names import plain_times, score_name
from csep_scores.report._pairwise import Lead, Pairwise
from csep_scores.results import ExperimentResults, Result
from csep_scores.stats.sign_flips import units_needed
from csep_scores.verdicts.grades import Grade

# The first release whose verdicts follow the rules that are described here.
_FIRST_VERSION = 1, 2
# By the start of a score's name, as `Lead.score` has it.
_SCORES = {
    "Poisson score": "the negative Poisson log-likelihood of the counts in the bins (Brehmer et "
    "al., 2021), whose difference per earthquake is the information gain (Rhoades et al., 2011)",
    "smoothed Poisson score": "the Poisson score (Brehmer et al., 2021) with a small offset and "
    "with any cells smoothed over their neighbours, estimated so that it does not depend on the "
    "number of simulated catalogs",
    "quadratic score": "the squared error of the expected counts (Brehmer et al., 2021)",
    "interval score": "the logarithmic score of the probability of at least one event (Brehmer et "
    "al., 2021)",
    "binary log score": "the logarithmic score of the probability of at least one event (Gneiting "
    "and Raftery, 2007)",
    "Brier score": "the squared error of the probability of at least one event (Brier, 1950)",
    "quantile score": "twice the mean pinball loss of the stated quantiles (Gneiting and Raftery, "
    "2007)",
    "log score": "the negative log-probability of the observed counts (Gneiting and Raftery, 2007)",
    "CRPS": "the continuous ranked probability score (Gneiting and Raftery, 2007)",
}
_TESTS = {
    keys.SEQUENCE_N: "the sequence N-test",
    keys.SEQUENCE_S: "the sequence S-test",
    keys.POISSON_M: "the M-test (Zechar et al., 2010)",
    keys.CATALOG_N: "the catalog N-test (Savran et al., 2020)",
    keys.CATALOG_S: "an exact form of the catalog S-test (Savran et al., 2020)",
    keys.RESAMPLED_M: "pyCSEP's resampled M-test",
    keys.MLL_M: "pyCSEP's MLL magnitude test",
}
_DECLUSTERING = (
    "Earthquakes were grouped into sequences by the space-time windows of Gardner and Knopoff "
    "(1974), widened by the proximity of Baiesi and Paczuski (2004)."
)

_CONDITIONAL = (
    "Where the sequences were too few for a test, we give a normal interval for the total gain, "
    "whose variance is the sum of the earthquakes' squared gains. It is widened where the "
    "forecasts "
    "may differ in bins without events, or by the sampling of their catalogs. It is conditional on "
    "all that preceded each earthquake, and holds for the observed sequences only."
)


@dataclass(frozen=True)
class Methods:
    paragraphs: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.paragraphs)

    @property
    def references(self) -> list[Reference]:
        return cited_in(self.text)


def versions_of(results: ExperimentResults) -> dict[str, str]:
    """The packages that computed the results, which may be older than those that draw them."""
    groups = results.scores, results.tests, results.diagnostics
    every: list[Result | None] = [results.ranking]
    every += [result for group in groups for own in group.values() for result in own.values()]
    return next((result.versions for result in every if result is not None), {})


def _data(results: ExperimentResults) -> Iterator[str]:
    settings, models = results.settings, results.models[results.models["windows"] > 0]
    period = re.sub(r"(\d\d:\d\d):\d\d\.\d+", r"\1", plain_times(settings["period"]))
    when = f" from {period} UTC" if period[0].isdigit() and " to " in period else ""
    subject = f"{counted(len(models), 'model')} ({some_of(list(models.index))})"
    if "table" in settings:
        row = results.ranking.options["per"] if results.ranking else "window"
        values = "log-likelihoods" if settings["values"] == "log-likelihoods" else "scores"
        rows = counted(settings["windows"], row)
        yield f"We ranked {subject} by their {values} for {rows}{when}."
    elif results.counts is not None:
        yield (
            f"We evaluated {subject}{when}, on {counted(settings['windows'], 'earthquake count')} "
            f"in {counted(settings['sequences'], 'sequence')}; each count is for one area, time "
            "window and range of magnitudes."
        )
    else:
        most = "up to " if models["observed"].nunique() > 1 else ""
        events = most + counted(models["observed"].max(), "observed earthquake")
        if np.isfinite(lowest := settings.get("lowest magnitude") or np.nan):
            events += f" of magnitude {lowest:g} or more"
        cells = f" and {counted(settings['cells'], 'cell')}" if settings.get("cells") else ""
        overlap = results.ranking is not None and (results.ranking.options.get("horizon") or 1) > 1
        windows = counted(settings["windows"], f"{'overlapping ' * overlap}time window")
        yield f"We evaluated {subject}{when}, in {windows}{cells}, against {events}."
        if size := settings.get("cell size"):
            yield f"The cells measured {size}, and lay within {settings['extent']}."
        if settings.get("magnitude bins"):
            yield f"The magnitude bins were {settings['magnitude bins']}."


def _changes(results: ExperimentResults, settings: dict) -> Iterator[str]:
    """What was done to the forecasts and the catalog before they were evaluated."""
    if period := settings.get("forecast period"):
        yield f"Gridded rates were scaled to the test period from their own period ({period})."
    if "scale" in settings:
        yield f"Gridded rates were multiplied by a factor ({settings['scale']})."
    if weights := results.diagnostics.get("ensemble", {}).get("weights"):
        how = "fitted to the earlier windows by the Poisson score"
        yield (
            f"The ensemble is a weighted mean of the expected counts of {some_of(weights.models)}; "
            f"its weights were {how if weights.method == 'fitted' else weights.method}."
        )
    limits = {
        "min_depth": "shallower than {:g} km",
        "max_depth": "deeper than {:g} km",
        "max_magnitude": "of magnitude {:g} or more",
    }
    given = [text.format(settings[key]) for key, text in limits.items() if key in settings]
    if given:
        yield f"Events {' or '.join(given)} were left out."
    if completeness := settings.get("completeness"):
        rule = "according to a table of the completeness magnitude"
        if completeness == "helmstetter":
            least = settings.get("mainshock_magnitude", 5)
            rule = f"after events of magnitude {least:g} or more (Helmstetter et al., 2006)"
        yield f"Magnitude bins were left out while the catalog was incomplete, {rule}."
    if names := settings.get("short names"):
        yield f"We write {names}."
    if settings.get("regrid"):
        yield "The forecasts were summed into the cells and magnitude bins that they share."
    if (floor := settings.get("rate_floor")) and _states_no_rates(results):
        yield f"For scoring, probabilities were kept about {floor:g} away from 0 and 1."
    elif floor:
        yield (
            f"For scoring, expected counts were raised to at least {floor:g}, except in any "
            "smoothed Poisson score."
        )
    if "as_of" in settings:
        wait = (
            f", after a waiting period of {settings['waiting_period']}"
            if "waiting_period" in settings
            else ""
        )
        yield f"Windows were evaluated as of {plain_times(settings['as_of'])} UTC{wait}."
    if settings.get("missing") == "benchmark":
        yield f"Where a model had no forecast, that of {settings['benchmark']} stood in."
    if tolerance := settings.get("magnitude_tolerance"):
        yield f"Events were counted from {tolerance:g} below each magnitude threshold."


def _states_no_rates(results: ExperimentResults) -> bool:
    return results.counts is not None or results.models["type"].eq("probability").any()


def _scores(leads: list[Lead]) -> Iterator[str]:
    scores = list(dict.fromkeys(lead.score for lead in leads))
    for score in scores:
        meaning = next((text for name, text in _SCORES.items() if score.startswith(name)), "")
        who = "Models"
        if len(scores) > 1:
            who = "Pairs with a catalog forecast" if "smoothed" in score else "The other pairs"
        if score not in ("score", "negative log-likelihood"):
            yield f"{who} were compared by the {score}{meaning and ', '}{meaning}."


def _comparisons(results: ExperimentResults, pairwise: Pairwise) -> Iterator[str]:
    leads = [lead for lead in pairwise.leads() if lead.windows]
    yield from _scores(leads)
    if not (leads := [lead for lead in leads if lead.units]):
        return
    options, alpha = pairwise.ranking.options, results.settings["alpha"]
    if any(lead.windows < results.settings["windows"] for lead in leads) and (
        results.models["windows"].nunique() > 1
    ):
        yield f"Each pair was compared only in the {leads[0].row}s that both models have."
    if options.get("block_length") == 1:
        groups = "single rows"
    elif options.get("block_length"):
        groups = f"blocks of {counted(options['block_length'], 'row')}"
    elif any(lead.events for lead in leads):
        groups = "groups of time windows, one for each dominant sequence"
    else:
        groups = "groups of consecutive time windows"
    units = dict.fromkeys(
        "earthquake sequences" if lead.units == "sequences" else groups for lead in leads
    )
    fewest, most = min(lead.n_units for lead in leads), max(lead.n_units for lead in leads)
    if any(lead.is_conditional for lead in leads):
        yield _CONDITIONAL
    if pairwise.is_conditional:
        yield (
            f"A test across sequences needs {units_needed(alpha)} of them for the level {alpha:g}. "
            f"The data had {most}, so we make no claim about other sequences."
        )
        return
    yield (
        "Each score difference was tested by a two-sided sign-flip test (Canay et al., 2017), "
        f"whose independent observations were {' or, depending on the pair, '.join(units)} "
        f"(n = {fewest:,}{f' to {most:,}' * (most > fewest)})."
    )
    if all(lead.grade == Grade.TOO_FEW_UNITS for lead in leads):
        yield (
            f"That test needs {units_needed(alpha)} such observations for the level {alpha:g}. "
            "The data had too few, so the differences describe the period and are not significant."
        )
        return
    yield "A confidence interval holds the differences that this test would not reject."
    if options.get("monitoring"):
        yield (
            "So that they hold however often the comparison is repeated, the p-values and "
            "intervals were widened to a normal mixture bound on the sum over those observations, "
            "with a Bonferroni correction for any other pairs. Tests of consistency are for one "
            "look."
        )
    elif len(leads) > 1:
        yield (
            "The p-values and intervals were corrected for the number of pairs by the max-T "
            "step-down method (Westfall and Young, 1993)."
        )
        if pairwise.gridded is not None:
            yield "Pairs of gridded models were corrected among themselves only."
    yield _grades(leads, alpha, of_counts=results.counts is not None)


def _grades(leads: list[Lead], alpha: float, *, of_counts: bool) -> str:
    """What the verdicts "ahead" and "better" mean in this run."""
    missing = [x.stress.missing_events for x in leads if not np.isnan(x.stress.missing_events)]
    if of_counts:
        handicap = "that stands for at least one more sequence in the other model's favour"
    elif missing:
        sizes = " to ".join(dict.fromkeys(f"{end(missing):,.0f}" for end in (min, max)))
        handicap = f"for {sizes} further earthquakes in the other model's favour"
    elif any(lead.events for lead in leads):
        handicap = "at every earthquake, which stands for large sequences that the period lacked"
    elif all(lead.robust_pvalue == 1 for lead in leads):
        return f"We call a model “ahead” if p is at most {alpha:g}."
    else:
        return f"With independent blocks, we call a model “better” if p is at most {alpha:g}."
    return (
        f"We call a model “ahead” if p is at most {alpha:g}, and “better” if its lead also stays "
        f"significant after a handicap {handicap} (a stress test, whose size is a rule of thumb "
        "that was checked on simulated ETAS catalogs)."
    )


def _explanations(results: ExperimentResults, pairwise: Pairwise | None) -> Iterator[str]:
    if lead_in_parts(results, pairwise):
        yield (
            "The gain by the Poisson score was split by the chain rule into the parts from the "
            "number of earthquakes in each window, from their places, and from their magnitudes."
        )
    for result in sensitivities(results, list(results.models.index))[:1]:
        changes = list(result.table.index[1:])
        higher = [change.removeprefix("from ") for change in changes if change.startswith("from")]
        yield (
            f"By the {score_name(result)}, we repeated each comparison with {result.sim_name[1]} "
            f"{f'from {joined(higher)} up, and ' * bool(higher)}on the largest earthquake of each "
            "sequence alone, with both forecasts multiplied by those earthquakes' share."
        )
        for change in filter(is_perturbed, changes):
            yield (
                f"We also repeated it on {result.options['num_catalogs']} catalogs with normal "
                f"errors, whose standard deviation was {change.partition(' by ')[2]}."
            )


def _test_of_place(results: ExperimentResults) -> str:
    tests = [own.get("sequence_spatial_test") for own in results.tests.values()]
    years = [x for test in tests if (x := getattr(test, "earlier_years", np.nan)) >= 0]
    if not years:  # saved by version 1.2
        return "The sequence S-test compares the observed and the expected counts in many areas."
    if any(test and test.options.get("sequences") for test in tests):
        return "The sequence S-test asks whether any of many areas holds too many of the sequences."
    lengths = dict.fromkeys(f"{float(f'{round(end(years), 1):.2g}'):g}" for end in (min, max))
    earlier = f"{' to '.join(lengths)} years of earlier earthquakes"
    if max(years) < 0.1:
        earlier = f"{'hardly any' if max(years) else 'no'} earlier earthquakes"
    return (
        "The sequence S-test asks whether any of many areas holds a larger share of the background "
        "earthquakes than of the forecast, by stochastic declustering (Zhuang et al., 2002) with "
        f"{earlier}."
    )


def _consistency(results: ExperimentResults) -> Iterator[str]:
    alpha, by_tests = results.settings["alpha"], dict[tuple[str, ...], list[str]]()
    for model, verdict in results.consistency.items():
        if verdict.tests:
            by_tests.setdefault(tuple(verdict.test_keys.values()), []).append(model)
    for tests, models in by_tests.items():
        whose = f" of {some_of(models, 4)}" if len(by_tests) > 1 else ""
        named = joined([_TESTS[test] for test in tests])
        yield f"The consistency{whose} with the observations was tested by {named}."
    if any(keys.SEQUENCE_N in tests for tests in by_tests):
        yield (
            "The sequence N-test compares the observed with the expected number of earthquakes, "
            "and takes sequences, not single events, as independent."
        )
    if any(keys.SEQUENCE_S in tests for tests in by_tests):
        yield _test_of_place(results)
    if any(verdict.options.get("b_value_tested") for verdict in results.consistency.values()):
        yield (
            "The upper tail of the M-test was replaced by a two-sided test of the b-value, which "
            "sets the mean magnitude against that expected in the earthquakes' windows and cells."
        )
    if any(len(tests) > 1 for tests in by_tests):
        tested = {aspect for verdict in results.consistency.values() for aspect in verdict.tests}
        half = ", in which the test of magnitudes has half the weight of any other"
        yield (
            f"Each model's tests were combined at the level {alpha:g} by a Bonferroni correction"
            f"{half * ('magnitude' in tested)}."
        )
    if results.counts is None and not by_tests:
        run = {str(test.name): None for own in results.tests.values() for test in own.values()}
        if run:
            yield (
                f"Consistency was tested at the level {alpha:g} by the {joined(list(run))}, with "
                "no correction for the number of tests."
            )
    coverage = [own["coverage_test"] for own in results.tests.values() if "coverage_test" in own]
    if any(test.status == "normal" for test in coverage):
        yield (
            "A one-sided sign-flip test over the sequences asked whether more than 5% of the "
            "counts fell outside their 95% range."
        )
    if "roc_diagram" in results.diagnostics.get("", {}):
        yield (
            "The order of the cells was assessed by the area under the ROC curve (Fawcett, 2006), "
            "with a sign-flip test over the sequences."
        )


def _uses_found_sequences(results: ExperimentResults, pairwise: Pairwise | None) -> bool:
    if results.counts is not None:
        return False
    options = pairwise.ranking.options if pairwise else {}
    in_pairs = pairwise is not None and any(x.events and x.units for x in pairwise.leads())
    in_pairs &= not (options.get("sequences") or options.get("block_length"))
    in_tests = any(
        own[label].options.get("sequences") is None
        for own in results.tests.values()
        for label in OVER_ALL_WINDOWS
        if label in own
    )
    return in_pairs or in_tests or "roc_diagram" in results.diagnostics.get("", {})


def methods_of(results: ExperimentResults, pairwise: Pairwise | None) -> Methods:
    """The methods behind the report's answer, and no others."""
    if not results.settings["windows"]:
        return Methods(["No window has been evaluated yet."])
    versions = versions_of(results)
    ours = versions.get("csep_scores", "0")
    if tuple(map(int, ours.split(".")[:2])) < _FIRST_VERSION:
        return Methods(
            [
                "These results were computed by an earlier release of csep_scores, whose verdicts "
                "followed other rules. Evaluate again to get a description of the methods."
            ]
        )
    settings = {key: value for key, value in results.settings.items() if value is not None}
    baselines = filter(None, settings.get("baselines", "").split(", "))
    seed = f", with the random seed {settings['seed']}" if "seed" in settings else ""
    software = (
        f"We used csep_scores {ours} and pyCSEP {versions['pycsep']} (Savran et al., 2022){seed}."
    )
    paragraphs = [
        [*_data(results), *_changes(results, settings)],
        [str(results.models.loc[name, "source"]) for name in baselines],
        [
            *[_DECLUSTERING] * _uses_found_sequences(results, pairwise),
            *(_comparisons(results, pairwise) if pairwise else ()),
            *_explanations(results, pairwise),
        ],
        [*_consistency(results), software],
    ]
    return Methods([" ".join(sentences) for sentences in paragraphs if sentences])
