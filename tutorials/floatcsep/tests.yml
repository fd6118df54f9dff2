- Score:
    func: !!python/name:csep_scores.floatcsep.poisson_score
    func_kwargs: {marginal: space}
    plot_func: !!python/name:csep_scores.floatcsep.plot_scores

- N-test:
    func: !!python/name:csep_scores.floatcsep.number_test
    plot_func: !!python/name:csep_scores.floatcsep.plot_tests

- W-test:
    func: !!python/name:csep_scores.floatcsep.w_test
    func_kwargs: {marginal: space}
    ref_model: flat
    plot_func: !!python/name:csep_scores.floatcsep.plot_comparisons

- All pairs:
    func: !!python/name:csep_scores.floatcsep.comparison_matrix
    func_kwargs: {marginal: space}
    plot_func: !!python/name:csep_scores.floatcsep.plot_comparison_matrix

- CRPS by day:
    func: !!python/name:csep_scores.floatcsep.sequential_crps
    plot_func: !!python/name:csep_scores.floatcsep.plot_scores

- S-test of all days:
    func: !!python/name:csep_scores.floatcsep.sequential_spatial_test
    plot_func: !!python/name:csep_scores.floatcsep.plot_tests

# The verdict, by the score that suits each pair.
- Verdict:
    func: !!python/name:csep_scores.floatcsep.sequential_compare
    ref_model: flat
    plot_func: !!python/name:csep_scores.floatcsep.plot_comparisons

- Residuals:
    func: !!python/name:csep_scores.floatcsep.sequential_voronoi_residuals
    plot_func: !!python/name:csep_scores.floatcsep.plot_each
