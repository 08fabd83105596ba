"""A typed table of arrays. It is much lighter than a DataFrame, which matters when each of 2,000 parts has several."""

from __future__ import annotations

from collections.abc import ItemsView, Mapping
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from fleet.common.arrays import Rows

if TYPE_CHECKING:
    import pandas as pd


class Columns:
    """A subclass declares its columns as annotated attributes. Index by name only where the name is worked out."""

    _declared: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        cls._declared = cls._declared.union(cls.__annotations__)

    def __init__(self, *sources: Columns | Mapping[str, Rows], **columns: Rows) -> None:
        """Take the columns of each source in turn, and then the named ones. No array is copied."""
        for source in (*sources, columns):
            vars(self).update(source.items())
        if undeclared := vars(self).keys() - self._declared:
            raise TypeError(f"{type(self).__name__} has no column named {', '.join(sorted(undeclared))}.")

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, name: str) -> Rows:
        return vars(self)[name]

    def __setitem__(self, name: str, column: Rows) -> None:
        vars(self).update(type(self)({name: column}).items())

    def __contains__(self, name: str) -> bool:
        return name in vars(self)

    def items(self) -> ItemsView[str, Rows]:
        return vars(self).items()

    def replace(self, **columns: Rows) -> Self:
        return type(self)(self, columns)

    def take(self, rows: Rows | slice) -> Self:
        """Return the rows that a mask, an array of places or a slice picks."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            # Otherwise each column would search the mask anew.
            rows = np.flatnonzero(rows)
        return type(self)({name: column[rows] for name, column in self.items()})

    def joined(self, *others: Columns) -> Self:
        """Return this table's rows, followed by those of the others."""
        return type(self)({name: np.concatenate([own, *(one[name] for one in others)]) for name, own in self.items()})

    def as_frame(self) -> pd.DataFrame:
        # pandas is slow to load, and an import of records has no use for it.
        import pandas as pd

        plain = {name: column.astype(object) if column.dtype.kind == "U" else column for name, column in self.items()}
        return pd.DataFrame({name: pd.Series(column, dtype=column.dtype, copy=False) for name, column in plain.items()})
