"""The one way into a table of any kind, from a file or from a DataFrame."""

from collections import Counter
from collections.abc import Collection

import pandas as pd

from csep_scores._core.errors import InputError
from csep_scores._core.wording import keyword, some_of
from csep_scores._tables.frames import FrameTable, with_index
from csep_scores._tables.header import Header
from csep_scores._tables.kinds import Reading, TableKind
from csep_scores._tables.source import PathLike, Source, open_source
from csep_scores._tables.table import Table


def open_text(source: Source, kind: TableKind, reading: Reading) -> Table:
    """`open_table` for a reader that needs a file, as to read it in pieces."""
    table = open_table(source, kind, reading)
    assert isinstance(table, Table)
    return table


def open_table(
    given: PathLike | Source | pd.DataFrame,
    kind: TableKind,
    reading: Reading,
    models: Collection[str] = (),
) -> Header:
    """The table with its columns' roles. A reader then calls its `use` and its `take`.

    `models` are the columns that the user has named as models, which get no role by their name.
    """
    table: Header
    if isinstance(given, pd.DataFrame):
        if reading.encoding:
            raise InputError(f"a DataFrame is not a file, so {keyword('encoding')} does not apply")
        if kind.is_small:
            table = FrameTable(with_index(given, kind), "the table", first_row=1)
        else:
            table = FrameTable(with_index(given, kind), "the DataFrame")
    else:
        source = given if isinstance(given, Source) else open_source(given, reading.encoding)
        if source.kind in ("binary", "hdf5"):
            raise source.error("the file is not a text table")
        table = Table(source, kind, reading)
        table = FrameTable(*table.as_text()) if kind.is_small else table
    if kind.has_any_names:
        if repeated := [name for name, count in Counter(table.names).items() if count > 1 and name]:
            table.check_text(*repeated)
            raise table.error(f"it has more than one column called {some_of(repeated)}")
        if not table.first:
            raise table.error("the table is empty: it has no rows")
    table.give_roles(kind, reading, models)
    return table
