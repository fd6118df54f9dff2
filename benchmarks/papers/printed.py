"""The numbers that the papers print, row by row, without the diagonal."""

import numpy as np


def _table(text):
    values = np.array(text.split(), float)
    size = int(np.ceil(np.sqrt(len(values))))
    table = np.full((size, size), np.nan)
    table[~np.eye(size, dtype=bool)] = values
    return table


# Heinrich et al. (2019), figure 3, in percent; 0 stands for "below 0.1".
HEINRICH = {
    "kernel": _table("0 0 8.0 0  0 0 0 0  0 0 0 8.4  15.1 0 0 0  0 0 4.4 0") / 100,
    "K": _table("38.3 17.6 0 0  38.9 16.7 0 0  8.2 6.2 0 0.5  0 0 0 0  0 0 0.7 0") / 100,
}

# Brehmer et al. (2021), by table and process.
_PERCENT = {
    (2, "Poisson"): "46 84 66 100 100  0 40 64 99 100  0 0 29 96 100  0 0 0 49 100  0 0 0 0 100",
    (
        2,
        "determinantal",
    ): "57 89 76 100 100  0 45 73 99 100  0 1 38 97 100  0 0 0 55 100  0 0 0 0 100",
    (3, "Cox"): "30 62 28 98 100  0 33 26 82 100  0 1 17 72 100  0 0 1 19 95  0 0 0 1 99",
    (3, "Thomas"): "25 49 36 95 100  1 24 34 79 100  0 0 20 68 100  1 1 2 26 95  0 0 0 1 97",
    (4, "Cox"): "49 91 50 100 100  0 60 46 99 100  0 0 25 99 100  0 0 1 32 100  0 0 0 0 100",
    (4, "Thomas"): "43 80 56 100 100  0 41 57 99 100  0 0 28 94 100  0 0 0 48 100  0 0 0 0 100",
    (5, "Poisson"): "50 83 75 100 100  0 42 61 99 100  0 0 1 96 100  0 0 12 99 100  0 0 0 0 100",
    (5, "Cox"): "44 70 47 100 100  0 38 26 98 100  0 0 4 91 100  0 1 12 89 100  0 0 0 0 100",
}
BREHMER = {key: _table(f"{text}  0 0 0 0 0") / 100 for key, text in _PERCENT.items()} | {
    (6, "Cox"): _table("23 73 100 100  1 64 100 100  0 0 100 100  0 0 0 100  0 0 0 0") / 100,
    (6, "determinantal"): _table("0 0 0 0  97 0 0 0  100 100 0 0  100 100 100 0  100 100 100 70")
    / 100,
    (6, "Poisson"): _table("1 0 5 66  21 0 6 73  91 85 85 100  7 5 0 100  0 0 0 0") / 100,
}
