"""A table reads back the same in any spelling, and any bytes give a table or a clear error."""

import csv
import io
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleet.common.errors import InputError
from fleet.tabular import Spelling, read_table
from fleet.tabular.writing import xlsx_bytes

SEEDED = settings(derandomize=True, database=None, deadline=None)
ROW = st.tuples(
    st.from_regex(r"[A-Z0-9][A-Za-zé0-9 ,;\"|]{0,12}[0-9]", fullmatch=True),
    st.dates(date(1975, 1, 1), date(2040, 1, 1)),
    st.integers(0, 10**7),
)
DATES = {"%Y-%m-%d": "", "%d/%m/%Y": "dmy", "%m/%d/%Y": "mdy", "%d.%m.%Y": "dmy", "%d%b%Y": "", "%b %d, %Y": ""}
DURATIONS = [
    ("hours", "{}:{:02}"),
    ("hours", "{}h{:02}"),
    ("hours", "{}+{:02}"),
    ("hours (HHMM)", "{:02}{:02}"),
    ("hours (hh.mm)", "{}.{:02}"),
]
SOUND = b'name,day,hours\nA,2024-03-05,1:30\n"B, C",05/03/2024,"1,234.5"\n'
SOUND_WORKBOOK = xlsx_bytes({"A": (["name", "day", "hours"], [["A", date(2024, 3, 5), 1.5]])})


@settings(SEEDED, max_examples=80)
@given(
    st.lists(ROW, min_size=1, max_size=6),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(list(DATES)),
    st.sampled_from(DURATIONS),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_table_reads_back_the_same(rows, delimiter, encoding, dates, duration, quoting):
    header, clock = duration
    text = io.StringIO()
    written = ([name, day.strftime(dates), clock.format(*divmod(minutes, 60))] for name, day, minutes in rows)
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([["name", "day", header], *written])
    table = read_table(text.getvalue().encode(encoding), expected=["name", "day"], spelling=Spelling(DATES[dates]))
    names, days, minutes = map(list, zip(*rows, strict=True))
    assert table.texts("name") == names
    assert [moment.date() for moment in table.parse_moments("day")[0]] == days
    assert 60 * table.numbers(header) == pytest.approx(minutes, abs=1e-4)


def spoilt(content):
    def splice(start, length, patch):
        return content[:start] + patch + content[start + length :]

    return st.builds(splice, st.integers(0, len(content)), st.integers(0, 8), st.binary(max_size=8))


def assert_read_or_refused(content):
    with suppress(InputError):
        table = read_table(content)
        for header in table.headers:
            assert len(table.parse_texts(header)) == len(table.parse_numbers(header)[0]) == len(table)
            assert len(table.parse_moments(header)[0]) == len(table)


@settings(SEEDED, max_examples=400)
@given(st.binary(max_size=200) | spoilt(SOUND))
def test_any_bytes_are_read_or_refused(content):
    assert_read_or_refused(content)


@settings(SEEDED, max_examples=15)
@given(spoilt(SOUND_WORKBOOK))
def test_a_damaged_workbook_is_read_or_refused(content):
    assert_read_or_refused(content)
