"""Every study by name, to be run in any process."""

from functools import partial

from benchmarks.papers import brehmer, heinrich, printed


def _table(number, process):
    if number == 6:
        return partial(brehmer.product_density_table, process)
    return partial(
        brehmer.intensity_table, process, 50 if number == 4 else 20, "S2" if number == 5 else "S1"
    )


STUDIES = {
    **{("hawkes", truth): partial(brehmer.hawkes_scores, truth) for truth in (2, 0)},
    "figure 3": heinrich.repeated_significance,
    "unbinned": heinrich.unbinned_tests,
    **{key: _table(*key) for key in reversed(printed.BREHMER)},
    "Gaussian Cox": _table(3, "Gaussian Cox"),
    "figure 2": heinrich.summary_scores,
    "figure 4": heinrich.log_against_kernel,
    "binned": heinrich.binned_tests,
    **{
        ("binning", process): partial(brehmer.binning_error, process)
        for process in ("Poisson", "Cox")
    },
}
