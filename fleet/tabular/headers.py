"""Finds a table's column names: below any titles, on one row or on two."""

from collections.abc import Sequence
from itertools import chain, islice, zip_longest
from typing import Self

from fleet.common.errors import InputError
from fleet.tabular import dates, limits
from fleet.tabular.grid import COVERED
from fleet.tabular.numbers import is_number
from fleet.tabular.spelling import BLANKS, UNIT_ONLY, Cell, key_of, split_header, text_of, words_of
from fleet.tabular.text import Rows
from fleet.tabular.units import is_unit

Row = tuple[int, list[Cell]]
CMAPSS_HEADERS = ["unit", "time", *(f"setting_{n}" for n in (1, 2, 3)), *(f"sensor_{n}" for n in range(1, 22))]
HEAD_ROWS = 40
# A longer text above the column names is a title.
MOST_GROUP_WORDS = 4
# In a row of units, these stand for none.
DASHES = ("-", "–", "—")


class Grouped(str):
    """A column's name, under a heading that it shares with its neighbours but does not need to be told from them."""

    group: str

    def __new__(cls, name: str, group: str = "") -> Self:
        self = super().__new__(cls, name)
        self.group = group
        return self


def filled(cells: Sequence[Cell]) -> list[str]:
    return [text for cell in cells if (text := text_of(cell))]


def known_count(cells: Sequence[Cell], keys: set[str]) -> int:
    return sum(key_of(cell) in keys or split_header(cell)[0] in keys for cell in cells if isinstance(cell, str))


def _familiar_count(cells: Sequence[Cell], keys: set[str]) -> int:
    """A name that is expected counts twice, and one that only has an expected word once."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    return sum(2 * known_count([text], keys) or not keys.isdisjoint(words_of(text)) for text in texts)


def _has_content(row: Row) -> bool:
    # A plain loop, since it is run for every row and mostly ends at the first cell.
    for cell in row[1]:  # noqa: SIM110
        if cell != "" and not (isinstance(cell, str) and cell.isspace()):
            return True
    return False


def _is_figure(cell: Cell) -> bool:
    text = text_of(cell)
    return any(map(str.isdigit, text[:30])) and (is_number(text) or bool(dates.readings_of(cell)))


def _is_labels(cells: Sequence[Cell]) -> bool:
    return not any(map(_is_figure, cells))


def find_header(rows: Rows, keys: set[str]) -> tuple[list[str], Rows]:
    """The column names and the rows below them. No names if there is no such row."""
    rows = filter(_has_content, rows)
    head = list(islice(rows, HEAD_ROWS))
    if not head:
        return [], rows
    texts = [filled(cells) for _, cells in head]
    if all(len(row) == len(CMAPSS_HEADERS) and all(map(is_number, row)) for row in texts):
        return CMAPSS_HEADERS, chain(head, rows)
    at = _header_place(head, texts, keys)
    if at is None:
        return [], rows
    if len(texts[at]) > limits.MAX_COLUMNS:
        raise InputError(f"The file has more than {limits.MAX_COLUMNS:,} columns.")

    first, last, headers = _names_around(head, at, keys)
    below = head[last + 1 :]
    if below and (_is_units(below[0][1]) or _describes_figures(below[0][1], below[1:])):
        last += 1
        headers = _with_units(headers, below.pop(0)[1])
    # Reports repeat the header on each page.
    repeated = [cells for _, cells in head[first : last + 1]]
    return headers, (row for row in chain(below, rows) if row[1] not in repeated)


def _header_place(head: list[Row], texts: list[list[str]], keys: set[str]) -> int | None:
    widest = max(map(len, texts))
    candidates = [i for i, row in enumerate(texts) if len(row) > widest / 2 and len(row) <= 2 * limits.MAX_COLUMNS]
    wide = [i for i, row in enumerate(texts) if len(row) > widest * 0.7 and not all(map(is_number, row))]
    # A row of records may hold an expected word, such as "Installed", but it also holds dates or numbers.
    labels = [i for i in candidates if _is_labels(head[i][1])]
    known = {i: known_count(head[i][1], keys) for i in candidates}
    best = max(known, key=known.__getitem__, default=None)
    if best is not None and known[best] > len(texts[best]) / 2:
        return best
    familiar = {i: _familiar_count(head[i][1], keys) for i in labels}
    if any(familiar.values()):
        likeliest = max(familiar, key=familiar.__getitem__)
        if best is None or likeliest <= best or not known[best] or best in labels:
            return likeliest
    if best is not None and known[best] and not (wide and wide[0] < best and wide[0] in labels and best not in labels):
        return best
    # A column of row numbers often has no name.
    unnamed = [i for i in labels if not text_of(head[i][1][0]) and len(texts[i]) == widest - 1]
    return min([*wide[:1], *unnamed[:1]], default=None)


def _names_around(head: list[Row], at: int, keys: set[str]) -> tuple[int, int, list[str]]:
    """The first and last of the header's rows, and its names."""
    cells = head[at][1]
    if at + 2 < len(head) and _continues(head[at], head[at + 1], head[at + 2 :], keys):
        return at, at + 1, _distinct_names(_joined(cells, head[at + 1][1]))
    if at and head[at - 1][0] == head[at][0] - 1 and _is_groups(head[at - 1][1], cells):
        above = head[at - 1][1]
        if _needs_groups(above, cells):
            return at - 1, at, _distinct_names(_joined(above, cells))
        names = zip(_distinct_names(cells), _spread(above, cells), strict=False)
        return at, at, [Grouped(name, group) if group else name for name, group in names]
    return at, at, _distinct_names(cells)


def _continues(upper: Row, lower: Row, records: list[Row], keys: set[str]) -> bool:
    """Whether the row below the header is the rest of it, and not the first record."""
    names = filled(lower[1])
    if lower[0] != upper[0] + 1 or len(names) < 2 or _is_units(lower[1]) or lower[1] == upper[1]:
        return False
    if any(letter.isdigit() for name in names for letter in name):
        return False
    pairs = list(zip_longest(map(text_of, upper[1]), map(text_of, lower[1]), fillvalue=""))
    above_figures = any(
        name.casefold() not in BLANKS and all(i < len(cells) and _is_figure(cells[i]) for _, cells in records[:3])
        for i, (_, name) in enumerate(pairs)
    )
    fills_gaps = any(name and not group for group, name in pairs[1:])
    if fills_gaps and known_count(lower[1], keys) > 1:
        return True
    clearer = known_count(_joined(upper[1], lower[1]), keys) > known_count(upper[1], keys)
    return above_figures and (fills_gaps or clearer)


def _is_groups(above: Sequence[Cell], names: Sequence[Cell]) -> bool:
    labels = filled(above)
    if not _is_labels(above) or any(len(label.split()) > MOST_GROUP_WORDS or ":" in label for label in labels):
        return False
    places = [i for i, cell in enumerate(above) if text_of(cell)]
    start = next(i for i, cell in enumerate(names) if text_of(cell))
    # Titles stand side by side at the left edge.
    is_title = places == list(range(places[0], places[0] + len(places))) and places[0] <= start
    return not is_title or (len(places) > 1 and _needs_groups(above, names))


def _needs_groups(above: Sequence[Cell], names: Sequence[Cell]) -> bool:
    own = filled(names)
    unnamed = (text_of(group) and not text_of(name) for group, name in zip_longest(above, names))
    return len(set(own)) < len(own) or any(unnamed)


def _spread(above: Sequence[Cell], names: Sequence[Cell]) -> list[str]:
    """Each column's heading. A file that does not merge cells leaves blanks to the right of one."""
    merges = any(cell is COVERED for cell in above)
    groups = []
    group = ""
    for cell, name in zip_longest(above, names):
        if text_of(cell) or (merges and cell is not COVERED):
            group = text_of(cell)
        groups.append(group if text_of(cell) or text_of(name) else "")
        if text_of(name) in ("", group):
            group = ""
    return groups


def _joined(above: Sequence[Cell], names: Sequence[Cell]) -> list[Cell]:
    pairs = zip_longest(_spread(above, names), map(text_of, names), fillvalue="")
    return [name if name == group else f"{group} {name}" for group, name in pairs]


def _is_units(cells: Sequence[Cell]) -> bool:
    texts = filled(cells)
    stated = [text for text in texts if text not in DASHES]
    # A lone letter is more likely a record's code.
    return bool(texts) and all(UNIT_ONLY.fullmatch(text) or (len(text) > 1 and is_unit(text)) for text in stated)


def _describes_figures(cells: Sequence[Cell], records: list[Row]) -> bool:
    """Whether a row gives the units of the columns of figures, though OnWing does not know them all.

    A faulty record also has words where figures belong. But it names no unit there, and it fills the columns of text.
    """
    if not (records and _is_labels(cells)):
        return False
    texts = [_unless_blank(cell) for cell in cells]
    figures = [_holds_figures(place, records) for place in range(len(texts))]
    over_figures = [text for text, is_figure in zip(texts, figures, strict=True) if text and is_figure]
    over_texts = [text for text, is_figure in zip(texts, figures, strict=True) if not is_figure]
    if any(is_unit(text) or text == "%" for text in over_figures):
        return True
    return bool(over_figures and over_texts) and not any(over_texts)


def _holds_figures(place: int, records: list[Row]) -> bool:
    column = [cells[place] for _, cells in records if place < len(cells) and _unless_blank(cells[place])]
    return bool(column) and all(map(_is_figure, column))


def _unless_blank(cell: Cell) -> str:
    return "" if text_of(cell).casefold() in BLANKS else text_of(cell)


def _with_units(headers: list[str], cells: Sequence[Cell]) -> list[str]:
    units = [text if not text or UNIT_ONLY.fullmatch(text) else f"({text})" for text in map(_unless_blank, cells)]
    return [
        f"{name} {unit}" if unit else name
        for name, unit in zip(headers, chain(units, [""] * len(headers)), strict=False)
    ]


def _distinct_names(cells: list[Cell]) -> list[str]:
    names = [" ".join(text_of(cell).lstrip("\ufeff").split()) for cell in cells]
    while names and not names[-1]:
        names.pop()
    for i, name in enumerate(names):
        if not name:
            names[i] = f"Column {i + 1}"
        elif name in names[:i]:
            names[i] = f"{name} (column {i + 1})"
    return names
