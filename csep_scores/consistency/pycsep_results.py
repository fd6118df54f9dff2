"""pyCSEP's own results of consistency tests, fresh or read from JSON, as ours."""

import os
from typing import TypeAlias

import numpy as np
from csep.models import EvaluationResult

from csep_scores._core import keys
from csep_scores._core.errors import InputError, collected_warnings
from csep_scores._core.files import StrPath
from csep_scores.consistency.pvalues import BINS, FEWER_OR_MORE, LIKELIHOOD, SPACE, Test
from csep_scores.engine.inputs import Fields
from csep_scores.results import ConsistencyResult, Result, load_result
from csep_scores.rules.laws import NamedLaw

GivenResult: TypeAlias = EvaluationResult | StrPath

_LOW_OR_HIGH = ConsistencyResult.meanings
# The tests whose statistic is exchangeable with its simulated values, and so can be added up.
_ADDITIVE = {
    keys.POISSON_N: FEWER_OR_MORE,
    keys.NEGATIVE_BINOMIAL_N: FEWER_OR_MORE,
    keys.CATALOG_N: FEWER_OR_MORE,
    keys.POISSON_L: LIKELIHOOD,
    keys.POISSON_CL: BINS,
    keys.POISSON_S: SPACE,
    keys.POISSON_M: _LOW_OR_HIGH,
    keys.BINARY_S: SPACE,
    keys.BINARY_CL: BINS,
    keys.BRIER: _LOW_OR_HIGH,
}
_NOT_ADDITIVE = keys.CATALOG_S, keys.CATALOG_PL, keys.CATALOG_M
# pyCSEP records no seed. At worst all windows had the same one.
_UNKNOWN_SEED = 0


def opened_result(given: GivenResult) -> EvaluationResult:
    """A consistency test's result, ours or pyCSEP's, with numbers where JSON had text."""
    result = load_result(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(result, ConsistencyResult):
        return result
    name = getattr(result, "name", None) if isinstance(result, EvaluationResult) else None
    # Our other results are subclasses of `Result`, and a comparison has two names.
    is_ours = isinstance(result, Result) and type(result) is not Result
    if name is None or is_ours or isinstance(result.sim_name, tuple | list):
        what = f"the {name}" if name else f"a {type(result).__name__}"
        raise InputError(f"the results must be those of a consistency test, not {what}")
    fields = result.to_dict()
    try:
        for key in "observed_statistic", "quantile":
            values = np.array(fields[key], float)
            fields[key] = tuple(values.tolist()) if values.ndim else float(values)
        values = fields["test_distribution"]
        if len(values) and values[0] in ("poisson", "negative_binomial"):
            fields["test_distribution"] = NamedLaw((values[0], *map(float, values[1:])))
        else:
            fields["test_distribution"] = np.array(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {name} does not hold a test's numbers: {error}") from None
    return EvaluationResult.from_dict(fields)


def had_no_event(result: EvaluationResult) -> bool:
    """Whether it is an S or M test that pyCSEP passed because no event was observed."""
    if keys.key_of(result) not in (keys.POISSON_S, keys.POISSON_M):
        return False
    return result.observed_statistic == 0 and not np.any(result.test_distribution)


def for_combining(given: GivenResult) -> ConsistencyResult:
    """The result as ours. One of pyCSEP's gets a two-sided p-value at alpha 0.05."""
    result = opened_result(given)
    if isinstance(result, ConsistencyResult):
        return result
    if (key := keys.key_of(result)) in _NOT_ADDITIVE:
        raise InputError(
            f"pyCSEP's results of the {result.name} cannot be combined: they lack the values that "
            "a valid test of their sum needs. Test the windows with "
            "csep_scores.catalog_evaluations"
        )
    if key not in _ADDITIVE:
        raise InputError(f"the {result.name} is not among pyCSEP's tests that can be combined")
    meanings, statistic = _ADDITIVE[key], result.observed_statistic
    test = Test(
        key, result.name, meanings, "two-sided", 0.05, paired_quantile=meanings == FEWER_OR_MORE
    )
    fields: Fields = {name: getattr(result, name) for name in ("sim_name", "obs_name", "min_mw")}
    if meanings == FEWER_OR_MORE:
        fields["n_observed"] = int(statistic)
    if isinstance(result.test_distribution, NamedLaw):
        return test.exact(int(statistic), result.test_distribution, fields)
    if not len(result.test_distribution):
        raise InputError(f"a result of the {result.name} has no test_distribution")
    if had_no_event(result):
        return test.not_valid("no event was observed", fields)
    if np.isnan(statistic) or np.isnan(result.test_distribution).any():
        return test.not_valid("its statistic is not defined", fields)
    if statistic == -np.inf:
        fields |= {"status": "impossible", "reason": "events fell where the rate is zero"}
    if meanings != FEWER_OR_MORE:
        fields["seed"] = _UNKNOWN_SEED
    with collected_warnings():
        return test.simulated(statistic, result.test_distribution, fields)
