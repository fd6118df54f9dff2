"""The fast reader, in many parts, against reading the same text line by line."""

import numpy as np
import pytest

from csep_scores import InputError
from csep_scores._tables import clean_text
from csep_scores._tables.source import Source
from csep_scores._tables.table import Table

VALUES = np.random.default_rng(0).lognormal(size=(60, 5))
COLUMNS = range(5)


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr(clean_text, "_PART_BYTES", 300)
    monkeypatch.setattr(clean_text, "thread_count", lambda: 2)


def lines_of(separator):
    return [separator.join(map(repr, row)) for row in VALUES.tolist()]


def table_of(lines, ending="\n"):
    return Table(Source("f.txt", (ending.join(lines) + ending).encode(), "text"))


@pytest.mark.parametrize("ending", ["\n", "\r\n", " \n"])
@pytest.mark.parametrize("separator", [" ", "\t", "  ", " \t", ",", ", "])
def test_plain_rows_are_read_exactly_and_never_line_by_line(monkeypatch, separator, ending):
    monkeypatch.delattr(Table, "_read_by_line")
    columns = table_of(lines_of(separator), ending).read(COLUMNS)
    assert np.array_equal(np.column_stack([columns[index] for index in COLUMNS]), VALUES)


@pytest.mark.parametrize("blank", [" ", "\t"])
def test_further_blanks_in_any_row_change_nothing(blank):
    for row in range(1, len(VALUES)):
        lines = lines_of(blank)
        lines[row] = [blank + lines[row], lines[row].replace(blank, 2 * blank, 1)][row % 2]
        columns = table_of(lines).read(COLUMNS)
        assert np.array_equal(np.column_stack([columns[index] for index in COLUMNS]), VALUES)


@pytest.mark.parametrize(
    ("separator", "odd"), [(" ", "1  3 4 5"), (" ", "1 2 3 4 5 6"), (",", "1,2,3,4")]
)
def test_a_row_of_another_width_is_named_wherever_it_stands(separator, odd):
    for row in range(1, len(VALUES)):
        lines = lines_of(separator)
        lines[row] = odd
        with pytest.raises(InputError, match=f"line {row + 1}: . fields where 5"):
            table_of(lines).read(COLUMNS)
