"""An experiment's answer in plain words."""

import numpy as np

from csep_scores.results import ExperimentResults


def _chance(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"


def which_is_best(results: ExperimentResults) -> list[str]:
    ranking, alpha = results.ranking, results.settings["alpha"]
    if ranking is None:
        return ["No score could be computed for all the forecasts, so they are not ranked."]
    table, score = ranking.table, str(ranking.name).removeprefix("Ranking by ")
    best, finite = table.index[0], np.isfinite(table["score"])
    if len(table) == 1:
        return [f"{best} is the only forecast, so there is nothing to rank it against."]
    if not finite.any():
        return [f"No forecast has a finite {score}, so they cannot be ranked by it."]
    leaders = list(table.index[table["rank"] == 1])
    verb = "has" if len(leaders) == 1 else "share"
    sentences = [f"{' and '.join(leaders)} {verb} the best (lowest) {score}."]
    others = table[finite].drop(index=leaders)
    if len(ranking.windows) == 1 and len(others):
        sentences.append("One window cannot show how sure that is, because earthquakes cluster.")
        sentences += [
            f"Taking the earthquakes as independent, the T-test of {name} against "
            f"{test.sim_name[1]} finds: {test.verdict} ({_chance(test.pvalue)})."
            for name, own in results.comparisons.items()
            if (test := own.get("paired_t_test")) and test.status == "normal"
        ]
    elif len(others):
        pvalues = others["pvalue_vs_best"]
        for chosen, opening in (
            (pvalues <= alpha, "It is significantly better than"),
            (pvalues > alpha, f"With {len(ranking.windows)} windows it cannot be told apart from"),
        ):
            if listed := [f"{name} ({_chance(p)})" for name, p in pvalues[chosen].items()]:
                sentences.append(f"{opening} {', '.join(listed)}.")
        if untested := list(pvalues.index[pvalues.isna()]):
            sentences.append(f"Its lead over {', '.join(untested)} cannot be tested.")
    if not finite.all():
        sentences.append(
            f"The score is infinite or undefined for {', '.join(table.index[~finite])}."
        )
    return sentences


def what_fails(results: ExperimentResults) -> dict[str, tuple[str, list[str]]]:
    """By model: a summary, and each test that it does not pass with the direction."""
    answers = {}
    for model, tests in results.tests.items():
        valid = [test for test in tests.values() if test.status != "not-valid"]
        failed = [
            f"{test.name}: {test.verdict.split(': ', 1)[1]}" for test in valid if test.rejected
        ]
        summary = f"fails {len(failed)} of {len(valid)}" if failed else f"passes all {len(valid)}"
        summary = f"{summary} tests" if valid else "has no valid test"
        if valid and len(valid) < len(tests):
            summary += f" ({len(tests) - len(valid)} more could not be carried out)"
        answers[model] = summary, failed
    return answers
