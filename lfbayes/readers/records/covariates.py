"""A table of anything that is known of each group, such as its temperature."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from lfbayes.data.names import group_key
from lfbayes.errors import listing
from lfbayes.readers.cells.numbers import decimal_mark, is_empty, is_number, to_number
from lfbayes.readers.files.grid import Cell, FaultyTableError, Grid, NoTableError, shown
from lfbayes.readers.files.sources import Opening, Source, open_table


def covariates_of(
    source: Source,
    groups: Sequence[str],
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A row for each of these groups, in their order. The column that names them is the index."""
    return open_table(source, Opening(None, delimiter, encoding), partial(_table, groups, decimal))


def _table(groups: Sequence[str], decimal: str | None, grid: Grid) -> pd.DataFrame:
    keys = grid.map(lambda cell: group_key(shown(cell)), grid.codes, object)
    wanted = [group_key(group) for group in groups]
    column = int(np.argmax([len({*wanted} & {*keys[:, c]}) for c in range(keys.shape[1])]))
    is_group = np.isin(keys[:, column], wanted)
    if not is_group.any():
        raise NoTableError(f"no column names the groups ({listing(groups)}). Add one that does.")
    above = np.count_nonzero(grid.codes[: is_group.argmax()], axis=1)
    if not above.any():
        raise FaultyTableError("it has no header. Name its columns on the first line.")
    header = int(np.argmax(above >= above.max() - 1 if above.max() > 2 else above == above.max()))
    rows = []
    for group, key in zip(groups, wanted, strict=True):
        (found,) = np.nonzero(keys[:, column] == key)
        if len(found) != 1:
            raise FaultyTableError(f"it has {len(found)} rows for {group!r}. Give each group one.")
        rows.append(found[0])
    named = {
        c: shown(name) for c, name in enumerate(grid.row(header)) if name != "" and c != column
    }
    if len({*named.values()}) < len(named):
        raise FaultyTableError("two of its columns have the same header. Rename one.")
    grid.refuse_faults(list(named), header)
    mark = decimal or decimal_mark(grid.cells(grid.codes[rows].ravel()), grid.delimiter)
    values = {name: _values(grid.cells(grid.codes[rows, c]), mark) for c, name in named.items()}
    return pd.DataFrame(values, index=pd.Index(groups, name="group"))


def _values(cells: list[Cell], mark: str) -> list[float | str | None]:
    """Numbers, if any cell holds one, and then NaN for the rest; or else words in one spelling."""
    if any(map(is_number, cells)):
        return [to_number(cell, mark) for cell in cells]
    spellings: dict[str, str] = {}
    return [
        None if is_empty(cell) else spellings.setdefault(group_key(shown(cell)), shown(cell))
        for cell in cells
    ]
