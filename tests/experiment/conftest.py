import numpy as np
import pytest

from csep_scores.experiment._tasks import _Work

from support import SQUARE, day, write_catalogs, write_dat


def window_file(folder, name, index, ending=".csv"):
    return folder / name / f"{name}_{day(index):%Y-%m-%d}_{day(index + 1):%Y-%m-%d}{ending}"


@pytest.fixture
def archive(tmp_path):
    """Five days of two catalog models and a gridded one, with the observed catalog."""
    rng = np.random.default_rng(0)

    def events(rates, index):
        cells = np.repeat(np.arange(4), rng.poisson(rates))
        return [
            (
                *(SQUARE[c] + rng.random(2)).round(4),
                round(5 + rng.exponential(0.5), 2),
                index + rng.random(),
                rng.integers(40),
            )
            for c in cells
        ]

    (tmp_path / "grid").mkdir()
    for index in range(5):
        for name, rates in ("sharp", [4, 1, 1, 1]), ("flat", [2] * 4):
            write_catalogs(
                window_file(tmp_path, name, index), [events(rates, index) for _ in range(60)]
            )
        write_dat(
            window_file(tmp_path, "grid", index, ".dat"),
            np.outer([3, 2, 1, 1], [0.9, 0.1]),
            magnitudes=[5, 6],
        )
    write_catalogs(
        tmp_path / "observed.csv", [[e for index in range(5) for e in events([4, 1, 1, 1], index)]]
    )
    return tmp_path


@pytest.fixture
def read(monkeypatch):
    """The windows that tasks have read."""
    periods, start = [], _Work.start

    def counted(work, read):
        periods.append(work.request.reader.period)
        return start(work, read)

    monkeypatch.setattr(_Work, "start", counted)
    return periods
