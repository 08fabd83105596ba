"""One small simulated fleet, and writers for each shape and spelling in which operators would send it."""

import csv
import io
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import xlsxwriter
import xlwt

PART, AS_OF, HOURS_A_DAY = "00123", date(2024, 3, 5), 10.25


@dataclass
class Stay:
    aircraft: str
    position: str
    serial: str
    on: date
    off: date | None
    type: str

    @property
    def hours(self):
        return ((self.off or AS_OF) - self.on).days * HOURS_A_DAY


def simulate():
    random, stays = np.random.default_rng(3), []
    serials = iter(["12E4", "0007", "1E5", "MAR1", *(f"S{n}" for n in range(100))])
    spares = []
    for aircraft in ("G-ÅBCD", "G-EFGH"):
        for position in ("LH", "RH"):
            day = date(2021, 1, 14)
            while day:
                # Some serials serve twice.
                free = next((stay for stay in spares if stay.off < day), None)
                spares = [stay for stay in spares if stay is not free]
                off = day + timedelta(days=int(20 + 220 * random.weibull(2.5)))
                off = off if off < AS_OF else None
                kind = "S" if random.random() < 0.2 else "U"
                stays.append(Stay(aircraft, position, free.serial if free else next(serials), day, off, kind))
                spares += [stays[-1]] if off and not free else []
                day = off
    return stays


STAYS = simulate()
REMOVED, INSTALLED = [s for s in STAYS if s.off], [s for s in STAYS if not s.off]
LIVES = sorted((stay.hours, bool(stay.off) and stay.type == "U") for stay in STAYS)
WORDS = {"U": "Unscheduled", "S": "Scheduled"}
UTILISATION = [
    ["Aircraft", "Date", "Total hours"],
    *(
        [ac, day, (day - date(2021, 1, 1)).days * HOURS_A_DAY]
        for ac in ("G-ÅBCD", "G-EFGH")
        for day in (date(2021, 1, 1), AS_OF)
    ),
]


def per_stay():
    rows = [
        [s.aircraft, s.position, PART, s.serial, s.on, s.off or AS_OF, int(bool(s.off)), s.type, s.hours] for s in STAYS
    ]
    return [
        [
            "Aircraft",
            "Position",
            "Part number",
            "Serial number",
            "Install date",
            "Removal date",
            "Removed",
            "Type",
            "TSI",
        ],
        *rows,
    ]


def per_swap(headers=("P/N OFF", "S/N OFF", "P/N ON", "S/N ON")):
    rows = []
    for on, off in zip(STAYS, [None, *STAYS], strict=False):
        came_off = [PART, off.serial] if off and off.off else ["", ""]
        detail = [WORDS[off.type], off.hours, ""] if off and off.off else ["", "", ""]
        rows.append([on.aircraft, on.on, on.position, *came_off, PART, on.serial, *detail])
    return [["A/C Reg", "Date", "Pos", *headers, "Type", "TSI", "CSI"], *rows]


def per_event():
    rows = [[s.aircraft, PART, s.serial, s.position, "INSTALL", s.on, ""] for s in STAYS]
    rows += [[s.aircraft, PART, s.serial, s.position, "REMOVE", s.off, WORDS[s.type].upper()] for s in REMOVED]
    shuffled = [rows[i] for i in np.random.default_rng(0).permutation(len(rows))]
    return [["AC", "PN", "SN", "POSITION", "TRANSACTION_TYPE", "TRANSACTION_DATE", "SCHEDULE_CATEGORY"], *shuffled]


def spec_2000():
    rows = [[s.aircraft, PART, s.serial, s.position, s.on, s.off or "", s.type if s.off else ""] for s in STAYS]
    return [["REG", "MPN", "SER", "CPI", "DOI", "RED", "TTY"], *rows]


def pool():
    flying = {stay.serial: stay.hours for stay in INSTALLED}
    others = {stay.serial: stay.hours for stay in REMOVED if stay.serial not in flying}
    units = [[PART, serial, "On aircraft", hours] for serial, hours in flying.items()]
    units += [
        [PART, serial, ("In store", "In repair")[i % 2], hours] for i, (serial, hours) in enumerate(others.items())
    ]
    return {
        "Read me": [["Simulated pool report"]],
        "Sheet2": [["P/N", "S/N", "Status", "TSI"], *units],
        "Sheet3": [
            ["P/N", "S/N", "Removal date", "Removal type", "TSI"],
            *([PART, s.serial, s.off, WORDS[s.type], s.hours] for s in REMOVED),
        ],
    }


def as_text(rows, *, day=date.isoformat, number=str, header=str, delimiter=",", encoding="utf-8", above=(), gaps=False):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([*above, map(header, rows[0])])
    for row in rows[1:]:
        writer.writerow(day(c) if isinstance(c, date) else number(c) if isinstance(c, float) else c for c in row)
        writer.writerows([[], [""] * len(row)] if gaps else [])
    return text.getvalue().encode(encoding)


def as_xlsx(sheets):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"default_date_format": "dd/mm/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(i + 2, 1, row)
    return output.getvalue()


def as_xls(sheets):
    output, book, day = io.BytesIO(), xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yy")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *([day] if isinstance(cell, date) else []))
    book.save(output)
    return output.getvalue()
