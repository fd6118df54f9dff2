"""What the consistency tests of each model come to."""

from collections.abc import Mapping

from csep_scores.report._names import test_name
from csep_scores.results import ConsistencyResult, ExperimentResults

Tests = Mapping[str, ConsistencyResult]

_POISSON = {"number_test", "likelihood_test", "conditional_likelihood_test", "spatial_test"}
_BINARY = {"binary_spatial_test", "binary_conditional_likelihood_test"}


def valid(tests: Tests) -> Tests:
    return {label: test for label, test in tests.items() if test.status != "not-valid"}


def failed(tests: Tests) -> Tests:
    return {label: test for label, test in tests.items() if test.rejected}


def failed_by_name(tests: Tests) -> list[str]:
    return [test_name(label, test)[0] for label, test in failed(tests).items()]


def may_be_clustering(results: ExperimentResults) -> list[str]:
    """The gridded models that fail Poisson tests alone, and pass those that allow for clusters."""
    return [
        model
        for model, tests in results.tests.items()
        if results.models.loc[model, "type"] == "gridded"
        and results.models.loc[model, "observed"] > 0
        and failed(tests)
        and failed(tests).keys() <= _POISSON
        and valid(tests).keys() >= _BINARY
    ]
