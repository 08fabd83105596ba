from dataclasses import dataclass, field

from fleet.tabular import Spelling


@dataclass(frozen=True)
class Options:
    """What the user has said about a file. For a whole workbook, "SHEET:" before a key confines it to that sheet."""

    sheet: str = ""
    # Field to header. A blank header leaves the field out.
    columns: dict[str, str] = field(default_factory=dict)
    # Field to the value that it has wherever the file gives none.
    values: dict[str, str] = field(default_factory=dict)
    date_order: str = ""
    decimal: str = ""
    encoding: str = ""
    skip_invalid: bool = False
    keep_faulty: bool = False
    day_zero: str = ""
    # Headers to leave out, without a question.
    ignore: list[str] = field(default_factory=list)
    # "FIELD:WORD" to what that word means.
    meanings: dict[str, str] = field(default_factory=dict)
    # The file is known to give no ages.
    no_ages: bool = False
    # For a whole workbook: sheet to kind. A blank kind leaves the sheet out.
    kinds: dict[str, str] = field(default_factory=dict)
    # The system that the file came from. Blank for the default one.
    source: str = ""
    # The file holds all of that source's records of its kind, for the period that it spans or for all dates.
    complete: bool = False
    all_dates: bool = False
    # This many records may be voided without a question.
    may_void: int = 0
    # "aircraft:NEW" or "part:NEW" to the stored name of the same thing. Blank says that it is another.
    same: dict[str, str] = field(default_factory=dict)
    # A column of limits to what they count from. Blank says that nobody knows.
    origins: dict[str, str] = field(default_factory=dict)
    # Each stands for a list of raised limits that somebody has seen and agreed to.
    may_raise: list[str] = field(default_factory=list)

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.date_order, self.decimal, self.encoding, self.day_zero)
