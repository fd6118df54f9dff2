"""Scores that judge a forecast's whole distribution through an estimator, with no bins.

Each is the fair CRPS of an estimator applied to the observed and to every simulated catalog,
integrated over the estimator's argument (Heinrich et al., 2019, corollary 3.1). All are finite.
"""

from collections.abc import Callable
from typing import Unpack

import numpy as np
from csep.core.catalogs import CSEPCatalog
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._catalogs.streaming import EventLoader
from csep_scores._core import checks as check
from csep_scores._core.cells import bin_of
from csep_scores._core.errors import InputError, check_choice
from csep_scores._core.parallel import Seed
from csep_scores._core.statements import RANDOM_CATALOGS
from csep_scores._core.times import DAY
from csep_scores._forecasts.series import Forecasts
from csep_scores._sphere.catalog_sample import CatalogSample, radii_and_weights
from csep_scores._sphere.patterns import Smoother, kernel_crps
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import ScoreResult
from csep_scores.scores._simulated import (
    SummaryOptions,
    WindowScore,
    checked_bandwidth,
    summary_score,
)

_HEINRICH = "Heinrich et al. (2019)"
_NODES_PER_BANDWIDTH = 3
_TIME_STEPS = 200


@evaluation("score", RANDOM_CATALOGS, r"\int_W \mathrm{CRPS}(\hat\lambda(w))\,dw", _HEINRICH)
def kernel_intensity_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    bandwidth: float | None = None,
    seed: Seed = None,
    **options: Unpack[SummaryOptions],
) -> Steps[ScoreResult]:
    """The CRPS of the smoothed density of events, integrated over the region.

    It judges where events fall and how many there are, and has the unit of a count (Heinrich et
    al., 2019, example 3.2). Each event is smoothed by a Gaussian kernel, which is scaled so that
    its integral over the region is 1.

    Args:
        bandwidth: The kernel's standard deviation in km; by default an eighth of the square root
            of the region's area. Only scores of one bandwidth can be compared.
        num_simulations: The catalogs to simulate from a gridded forecast (default 1,000), or to
            pick at random from a catalog forecast (default all).

    Returns:
        A `ScoreResult` with its Monte Carlo `standard_error`; lower is better.

    See Also:
        `k_function_score` judges clustering. `summary_statistic_score` takes any other summary of a
        catalog.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.kernel_intensity_score(forecast, catalog, seed=1)
        >>> round(result.options["bandwidth"], 1), result.per_cell.shape
        (27.8, (4,))
    """

    def scorer(catalogs: CatalogSample) -> WindowScore:
        width, patterns = checked_bandwidth(bandwidth, catalogs.geometry), catalogs.patterns
        nodes, areas, cell = catalogs.geometry.quadrature(width / _NODES_PER_BANDWIDTH)
        smoother = Smoother(patterns.points, nodes, areas, width, patterns=patterns.size)
        scores, error = kernel_crps(smoother, patterns.pattern, patterns.size - 1)
        per_cell = np.bincount(cell, scores, catalogs.grid.shape[0])
        return WindowScore(float(per_cell.sum()), error, {"bandwidth": width}, per_cell)

    name = "Kernel intensity score"
    return summary_score(name, scorer, forecast, observed_catalog, seed, "space", **options)


@evaluation("score", RANDOM_CATALOGS, r"\int_0^R \mathrm{CRPS}(\hat K(r))\,dr", _HEINRICH)
def k_function_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    radii: ArrayLike | None = None,
    intensity: str = "kernel",
    bandwidth: float | None = None,
    seed: Seed = None,
    **options: Unpack[SummaryOptions],
) -> Steps[ScoreResult]:
    """The CRPS of Ripley's K-function, integrated over distance.

    It judges how events cluster, and has the unit km ** 3 (Heinrich et al., 2019, example 3.3).
    Distances are along great circles. An edge correction allows for the pairs that have one event
    outside the region. A catalog of fewer than two events has K = 0.

    Args:
        radii: Increasing distances in km; by default 32, up to a quarter of the square root of
            the region's area.
        intensity: "kernel" weights each pair by the catalog's own smoothed density, as the paper
            does; "constant" gives the homogeneous K-function.
        bandwidth: The standard deviation of the kernel that smooths the density, in km; by default
            an eighth of the square root of the region's area.
        num_simulations: The catalogs to simulate from a gridded forecast (default 1,000), or to
            pick at random from a catalog forecast (default all).

    Returns:
        A `ScoreResult` with its Monte Carlo `standard_error`; lower is better.

    See Also:
        `weighted_k_function` plots the K-function and tests it. `empty_space_score` judges the gaps
        between events.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.k_function_score(forecast, catalog, seed=1).score > 0
        True
    """
    check_choice("intensity", intensity, ("kernel", "constant"))

    def scorer(catalogs: CatalogSample) -> WindowScore:
        geometry, patterns = catalogs.geometry, catalogs.patterns
        distances, weights = radii_and_weights(radii, geometry)
        width = checked_bandwidth(bandwidth, geometry) if intensity == "kernel" else None
        if width is None:
            counts = np.bincount(patterns.pattern)[patterns.pattern]
            density = np.sqrt(counts * (counts - 1.0)) / geometry.area
        else:
            nodes, areas, _ = geometry.quadrature(width / _NODES_PER_BANDWIDTH)
            mass = Smoother(patterns.points, nodes, areas, width).mass
            density = patterns.intensity_at_points(mass, width)
        curves = patterns.k_functions(distances, density, geometry.overlap(distances[-1]))
        return WindowScore.of_curves(curves, weights, radii=distances, bandwidth=width)

    name = "K-function score"
    return summary_score(name, scorer, forecast, observed_catalog, seed, "space", **options)


@evaluation("score", RANDOM_CATALOGS, r"\int_0^R \mathrm{CRPS}(\hat F(r))\,dr", _HEINRICH)
def empty_space_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    radii: ArrayLike | None = None,
    seed: Seed = None,
    **options: Unpack[SummaryOptions],
) -> Steps[ScoreResult]:
    """The CRPS of the empty-space function, integrated over distance.

    The empty-space function F(r) is the share of places that have an event within the distance r.
    Only places farther than r from the region's edge count. The score has the unit km.

    Args:
        radii: Increasing distances in km; by default 32, up to a quarter of the square root of
            the region's area.
        num_simulations: The catalogs to simulate from a gridded forecast (default 1,000), or to
            pick at random from a catalog forecast (default all).

    Returns:
        A `ScoreResult` with its Monte Carlo `standard_error`; lower is better.

    See Also:
        `k_function_score` judges clustering by the distances between events.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.empty_space_score(forecast, catalog, seed=1).score)
        3
    """

    def scorer(catalogs: CatalogSample) -> WindowScore:
        geometry = catalogs.geometry
        distances, weights = radii_and_weights(radii, geometry)
        interior = np.logical_and.accumulate(geometry.probe(tuple(distances)) == 1)
        curves = catalogs.patterns.empty_space(distances, geometry.lattice, interior)
        return WindowScore.of_curves(curves, weights, radii=distances)

    name = "Empty-space score"
    return summary_score(name, scorer, forecast, observed_catalog, seed, "space", **options)


@evaluation("score", RANDOM_CATALOGS, r"\int \mathrm{CRPS}(\log_{10}(1 + N(\ge m)))\,dm", _HEINRICH)
def magnitude_frequency_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    seed: Seed = None,
    **options: Unpack[SummaryOptions],
) -> Steps[ScoreResult]:
    """The CRPS of the magnitude-frequency curve, integrated over magnitude.

    The curve is ``log10(1 + N(m))``, where N(m) is the number of events at or above the bin edge m.
    The logarithm gives weight to the few large events. The last bin is taken to be as wide as the
    one before it.

    Args:
        num_simulations: The catalogs to simulate from a gridded forecast (default 1,000), or to
            pick at random from a catalog forecast (default all).

    Returns:
        A `ScoreResult` with its Monte Carlo `standard_error`; lower is better.

    See Also:
        `poisson_evaluations.magnitude_test` and `catalog_evaluations.resampled_magnitude_test` test
        the magnitudes of one forecast.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.magnitude_frequency_score(forecast, catalog, seed=1).score, 1)
        0.2
    """

    def scorer(catalogs: CatalogSample) -> WindowScore:
        edges = catalogs.grid.magnitudes
        counts = catalogs.histograms(bin_of(catalogs.events.magnitude, edges), len(edges))
        curves = np.log10(1 + np.cumsum(counts[:, ::-1], axis=1)[:, ::-1])
        widths = np.pad(np.diff(edges), (0, 1), "edge") if len(edges) > 1 else np.ones(1)
        return WindowScore.of_curves(curves, widths * catalogs.grid.in_use("magnitude"))

    name = "Magnitude-frequency score"
    return summary_score(name, scorer, forecast, observed_catalog, seed, "magnitude", **options)


@evaluation("score", RANDOM_CATALOGS, r"\int_0^T \mathrm{CRPS}(N(t))\,dt", _HEINRICH)
def cumulative_count_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    seed: Seed = None,
    **options: Unpack[SummaryOptions],
) -> Steps[ScoreResult]:
    """The CRPS of the cumulative number of events, integrated over the period.

    It judges when events occur, and has the unit events times days. The number is taken at the
    middle of each of 200 equal steps.

    Args:
        num_simulations: The catalogs to simulate from a gridded forecast (default 1,000), or to
            pick at random from a catalog forecast (default all).

    Returns:
        A `ScoreResult` with its Monte Carlo `standard_error`; lower is better.

    See Also:
        `time_rescaled_residuals` tests the times of one forecast.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.cumulative_count_score(forecast, catalog, seed=1).score)
        4
    """

    def scorer(catalogs: CatalogSample) -> WindowScore:
        start, length = catalogs.period.start, catalogs.period.length
        if start is None or length is None:
            raise InputError("the cumulative count needs a forecast with a start and an end time")
        step = np.rint((catalogs.events.origin_time - start) / length * _TIME_STEPS).astype(int)
        curves = np.cumsum(catalogs.histograms(step, _TIME_STEPS + 1), axis=1)[:, :-1]
        return WindowScore.of_curves(curves, np.full(_TIME_STEPS, length / DAY / _TIME_STEPS))

    name = "Cumulative count score"
    return summary_score(name, scorer, forecast, observed_catalog, seed, "number", **options)


@evaluation("score", RANDOM_CATALOGS, r"\sum_r w_r\, \mathrm{CRPS}(\hat T(r))", _HEINRICH)
def summary_statistic_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    estimator: Callable[[CSEPCatalog], ArrayLike],
    *,
    weights: ArrayLike = 1.0,
    seed: Seed = None,
    **options: Unpack[SummaryOptions],
) -> Steps[ScoreResult]:
    """The CRPS of any summary of a catalog.

    It is the weighted sum of the CRPS of each of the summary's values. It is proper for any
    estimator that depends on nothing but the catalog that it is given.

    Args:
        estimator: A function that takes a `CSEPCatalog` of the evaluated events, which may be
            empty. It returns a finite number, or an array that always has the same shape.
        weights: The weight of each of the estimator's values, such as the steps of a numerical
            integral.
        num_simulations: The catalogs to simulate from a gridded forecast (default 1,000), or to
            pick at random from a catalog forecast (default all).

    Returns:
        A `ScoreResult` with its Monte Carlo `standard_error`; lower is better.

    See Also:
        `kernel_intensity_score` and `k_function_score` are examples. `register` adds a score of
        your own.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> def largest(catalog):
        ...     return catalog.get_magnitudes().max(initial=5.0)
        >>> round(cs.summary_statistic_score(forecast, catalog, largest, seed=1).score, 1)
        0.3
    """
    if not callable(estimator):
        raise InputError(f"estimator must be a function of a catalog, not {estimator!r}")

    def scorer(catalogs: CatalogSample) -> WindowScore:
        rows: list[np.ndarray] = []
        for number, catalog in enumerate(EventLoader.of(catalogs.events)()):
            rows.append(np.asarray(estimator(catalog), float))
            if rows[-1].shape != rows[0].shape or not np.isfinite(rows[-1]).all():
                observed = number == catalogs.events.n_catalogs - 1
                raise InputError(
                    f"the estimator must return finite values of one shape, but gave {rows[-1]} "
                    f"for {'the observed catalog' if observed else f'simulated catalog {number}'}"
                    f", which has {catalog.event_count} events"
                )
        if np.shape(weights) not in ((), rows[0].shape):
            raise InputError(f"weights must have the estimator's shape, {rows[0].shape}")
        spread = np.broadcast_to(check.non_negative("weights", weights), rows[0].shape).ravel()
        return WindowScore.of_curves(np.reshape(rows, (len(rows), -1)), spread)

    name = "Summary statistic score"
    return summary_score(name, scorer, forecast, observed_catalog, seed, "number", **options)
