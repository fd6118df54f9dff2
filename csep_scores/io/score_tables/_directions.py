"""Whether higher or lower is better in a table of scores."""

import re
from collections.abc import Sequence

from csep_scores._core.errors import InputError, warn
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import plain_name
from csep_scores._tables.quantities import words_of
from csep_scores.io.score_tables._values import ScoreTable

_HIGHER = {"ll", "lik", "loglik", "likelihood", "loglikelihood", "logl", "lnl", "logp", "logprob"}
_HIGHER |= {"gain", "gains", "ig", "igpe", "igpa", "infogain", "informationgain"}
_HIGHER |= {"skill", "skillscore", "auc", "accuracy", "reward", "elpd", "bss", "crpss"}
_HIGHER |= {"tll", "sll"}
_HIGHER |= {"llh", "lnlike", "loglike", "lppd", "logdensity", "logpdf", "logpmf", "probability"}
_LOWER = {"score", "scores", "crps", "brier", "error", "deviance", "mse", "rmse", "mae"}
_NEGATED = re.compile(r"nll|neg(ative|log|l|$)|loss|^minus")


def _says_higher_is_better(name: str) -> bool | None:
    words = words_of(name) | {plain_name(name)}
    if "binom" not in name.lower() and any(_NEGATED.search(word) for word in words_of(name)):
        return False
    if words & _HIGHER or "likelihood" in plain_name(name) or "loglik" in plain_name(name):
        return True
    return False if words & _LOWER or plain_name(name).endswith("score") else None


def _check_same_direction(models: Sequence[str]) -> None:
    likelihoods = [name for name in models if words_of(name) & {"ll", "loglik", "likelihood"}]
    negated = [name for name in models if words_of(name) & {"nll"}]
    if higher := negated and [name for name in likelihoods if _says_higher_is_better(name)]:
        raise InputError(
            f"judging by their names, higher is better for {higher[0]!r} and lower for "
            f"{negated[0]!r}; change the sign of one, or its name"
        )


def _check_direction(names: Sequence[str], *, higher_is_better: bool) -> None:
    """Raise if it is doubtful whether higher is better, which would reverse the ranking."""
    for name in names:
        if _says_higher_is_better(name) not in (None, higher_is_better):
            raise InputError(
                f"is higher better in the column {name!r}? If so pass "
                f"{keyword('log_likelihood', True)}, and otherwise "
                f"{keyword('log_likelihood', False)}"
            )


def are_log_likelihoods(table: ScoreTable, stated: bool | None) -> bool:
    _check_same_direction(list(table.values))
    if stated is not None:
        return stated
    by_default = table.events is not None
    _check_direction([table.value_name, *table.labels, *table.values], higher_is_better=by_default)
    if not by_default and table.values.max(axis=None) < 0:
        warn(
            "all values are negative and are ranked as scores, the lowest first; if they are "
            f"log-likelihoods, pass {keyword('log_likelihood', True)}"
        )
    return by_default
