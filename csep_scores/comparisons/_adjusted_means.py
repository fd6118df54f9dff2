"""Mean scores of models that were not all live in the same windows."""

import numpy as np
from scipy.sparse.csgraph import connected_components


def linked_sets(present: np.ndarray) -> np.ndarray:
    """For each row of (models, windows), the set of models that shared windows link it with.

    The sets are numbered from 0: first the one with most models, then with most windows.
    """
    count, labels = connected_components(present.astype(float) @ present.T > 0, directed=False)
    windows = [np.count_nonzero(present[labels == label].any(axis=0)) for label in range(count)]
    order = np.lexsort((-np.array(windows), -np.bincount(labels)))
    return np.argsort(order)[labels]


def adjusted_means(scores: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Each linked model's mean score had it been live in all windows, by least squares.

    A score is taken as a model's effect plus a window's. The models' effects then depend only on
    differences within windows, so what all models lose in a large sequence cancels.
    """
    live = present.any(axis=0)
    scores, present = np.where(present, scores, 0)[:, live], present[:, live]
    if present.all():
        return scores.mean(axis=1)
    shares = present / present.sum(axis=0)
    window_means = (shares * scores).sum(axis=0)
    normal_matrix = np.diag(present.sum(axis=1)) - shares @ present.T
    # Only differences are determined. Adding one everywhere makes the effects sum to zero.
    effects = np.linalg.solve(normal_matrix + 1, (present * (scores - window_means)).sum(axis=1))
    return effects + np.mean(window_means - effects @ shares)
