"""A sheet's cells as a rectangle, with its merged cells resolved."""

from collections.abc import Iterable

from fleet.common.errors import InputError
from fleet.tabular import limits
from fleet.tabular.spelling import Cell

Grid = list[list[Cell]]
# A row and a column, each counted from zero.
Place = tuple[int, int]
Merge = tuple[Place, Place]


class _Covered(str):
    __slots__ = ()

    def __reduce__(self) -> str:
        # It is known by its identity, which must survive the way from the reader's process.
        return "COVERED"


# A blank that the merged cell on its left spreads over.
COVERED = _Covered()


class MergedDown(str):
    """A text that a row has only because a merged cell spreads down over it."""

    __slots__ = ()


def too_many_cells() -> InputError:
    return InputError(f"A sheet spans more than {limits.MAX_WORKBOOK_CELLS:,} cells. Save it as CSV.")


def put(grid: Grid, place: Place, cell: Cell) -> None:
    row, column = place
    grid.extend([] for _ in range(row + 1 - len(grid)))
    grid[row].extend([""] * (column + 1 - len(grid[row])))
    grid[row][column] = cell


def unmerge(grid: Grid, merges: Iterable[Merge]) -> None:
    """A merged cell holds for every row that it spans, but only for its first column.

    A row with nothing of its own is only the lower half of a tall one, and stays blank.
    """
    merges = list(merges)
    if not merges:
        return
    own = [any(cell != "" for cell in row) for row in grid]
    area = 0
    for (top, left), (bottom, right) in merges:
        if top >= len(grid) or left >= len(grid[top]) or grid[top][left] == "":
            continue
        rows = range(top, min(bottom + 1, len(grid)))
        right = min(right, max(len(grid[top]), limits.MAX_COLUMNS) - 1)
        area += len(rows) * (right - left + 1)
        if area > limits.MAX_WORKBOOK_CELLS:
            raise too_many_cells()
        for row in filter(own.__getitem__, rows):
            cell = grid[top][left]
            put(grid, (row, left), MergedDown(cell) if row > top and isinstance(cell, str) else cell)
            for column in range(left + 1, min(right + 1, len(grid[row]))):
                grid[row][column] = COVERED
