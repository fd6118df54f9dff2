"""The key of each consistency test. Code tells tests apart by these, and never by their names.

Results are saved with their key, so a key never changes.
"""

POISSON_N = "poisson_n"
POISSON_L = "poisson_l"
POISSON_CL = "poisson_cl"
POISSON_S = "poisson_s"
POISSON_M = "poisson_m"
NEGATIVE_BINOMIAL_N = "negative_binomial_n"
BINARY_S = "binary_s"
BINARY_CL = "binary_cl"
BRIER = "brier"
CATALOG_N = "catalog_n"
CATALOG_S = "catalog_s"
CATALOG_PL = "catalog_pl"
CATALOG_M = "catalog_m"
RESAMPLED_M = "resampled_m"
MLL_M = "mll_m"
SEQUENCE_N = "sequence_n"
SEQUENCE_S = "sequence_s"
COVERAGE = "coverage"
CALIBRATION = "calibration"

# pyCSEP's results have no key, and nor have ours from releases before 1.3.
_BY_SAVED_NAME = {
    "Poisson N-Test": POISSON_N,
    "Poisson L-Test": POISSON_L,
    "Poisson CL-Test": POISSON_CL,
    "Poisson S-Test": POISSON_S,
    "Poisson M-Test": POISSON_M,
    "NBD N-Test": NEGATIVE_BINOMIAL_N,
    "Binary S-Test": BINARY_S,
    "Binary CL-Test": BINARY_CL,
    "Brier score-Test": BRIER,
    "Catalog N-Test": CATALOG_N,
    "Catalog S-Test": CATALOG_S,
    "Catalog PL-Test": CATALOG_PL,
    "Catalog M-Test": CATALOG_M,
    "Resampled M-Test": RESAMPLED_M,
    "MLL M-Test": MLL_M,
    "Sequence N-Test": SEQUENCE_N,
    "Sequence S-Test": SEQUENCE_S,
    "Coverage test": COVERAGE,
    "M-Test": CATALOG_M,
}


def key_of(result: object) -> str:
    """That of our result or of pyCSEP's; empty for a test that we do not know."""
    return getattr(result, "key", "") or key_for_name(getattr(result, "name", None))


def key_for_name(name: object) -> str:
    return _BY_SAVED_NAME.get(str(name), "")
