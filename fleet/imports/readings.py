"""Plans the `readings` import: wide or long tables, by S/N or by position, read a block at a time."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC
from typing import Any

import numpy as np
from django.utils import timezone
from numpy.typing import NDArray

from fleet.common.arrays import Floats
from fleet.common.errors import InputError
from fleet.imports.plan import CREATED, UNCHANGED, UPDATED, Draft, ImportPlan
from fleet.imports.quantities import converted, life_unit_of
from fleet.imports.reading_batches import Origin, Piece, ReadingBatch, plan_batch
from fleet.imports.register import Register
from fleet.imports.stay_rows import FileStay
from fleet.imports.stays import match
from fleet.imports.values import MappedTable, parse
from fleet.imports.vocabulary import phrase_of
from fleet.models import LifeUnit, Part, ReadingChunk, Removal
from fleet.records import sensors
from fleet.tabular import Table
from fleet.tabular.headers import CMAPSS_HEADERS
from fleet.tabular.numbers import is_number
from fleet.tabular.spelling import BLANKS, error_in, split_header, text_of
from fleet.tabular.table import Faults

Axis = ReadingChunk.Axis
Labels = tuple[NDArray[np.intp], list[Any]]  # a code for each row, and what each code stands for
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")


def split_channel(header: str) -> tuple[str, str]:
    unit = _UNIT.search(header)
    return sensors.channel_name(_UNIT.sub("", header))[:60], unit[1].strip()[:20] if unit else ""


def needless_fields(found: Collection[str]) -> tuple[str, ...]:
    """Beside an S/N, a column such as a valve's “Position” is a channel. Without one, an age cannot find the unit."""
    if "serial" in found:
        return ("aircraft", "position")
    return ("age",) if "position" in found else ()


def _wide_channels(source: MappedTable) -> list[str]:
    """The unmapped columns that are mostly numbers."""
    channels = []
    for header in source.table.headers:
        cells = [cell for cell in source.table.cells(header)[:2000] if not error_in(cell)]
        texts = [text for text in map(text_of, cells) if text.casefold() not in BLANKS]
        unnamed = re.fullmatch(r"Column \d+|rejected_row", header)
        if (
            header not in (*source.columns.values(), *source.ignored)
            and not unnamed
            and 2 * sum(map(is_number, texts)) >= len(texts)
        ):
            channels.append(header)
    names = [split_channel(header)[0] for header in channels]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two columns are both the channel “{twice[0]}”. Rename one.")
    return channels


class Reader:
    def __init__(self, first: MappedTable, plan: ImportPlan) -> None:
        self.plan = plan
        self.names = ("part", "serial") if first.has("serial") else ("part", "aircraft", "position")
        self.axis = Axis.AGE if first.has("age") and first.has("serial") else Axis.TIME
        if not all(map(first.has, self.names)):
            raise InputError("Readings with no S/N need an aircraft as well as a position. No column is the aircraft.")
        self.long = "value" in first.columns
        self.channels = [first.columns["value"]] if self.long else _wide_channels(first)
        if not self.channels:
            raise InputError(
                "The file has no readings: give a column of numbers for each channel, or channel and value."
            )
        self.batch = ReadingBatch()
        self.row_count = 0

    def labels(self, source: MappedTable, name: str, faults: Faults, default: str | None = None) -> Labels:
        codes = np.zeros(len(source.table), dtype=np.intp)
        labels = [None]
        wrong = Faults()
        if header := source.columns.get(name):
            cells = source.table.cells(header)
            distinct = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
            if len(distinct) > 1:
                codes = np.fromiter(map(distinct.__getitem__, cells), np.intp, len(cells))
            labels, wrong = parse(source.field(name), Table([header], [list(distinct)], range(len(distinct))), header)
        labels = [source.fixed.get(name, default) if label is None else label for label in labels]
        needed = {code: "A value is needed." for code, label in enumerate(labels) if label is None}
        for code, text in (needed | wrong).items():
            faults |= dict.fromkeys(np.flatnonzero(codes == code).tolist(), source.explain(name, text))
        return codes, labels

    def positions(self, source: MappedTable, faults: Faults) -> Floats:
        name = "age" if self.axis == Axis.AGE else "timestamp"
        if name not in source.columns:
            raise InputError(f"The {name} must come from a column.")
        if self.axis == Axis.AGE:
            at, wrong = converted(source.field(name), source.table, source.columns[name])
        else:
            moments, wrong = source.table.parse_moments(source.columns[name])
            seconds = {m: m.replace(tzinfo=m.tzinfo or UTC).timestamp() if m else np.nan for m in set(moments)}
            at = np.array([seconds[moment] for moment in moments], dtype=float)
        wrong = sensors.misplaced(self.axis, at, timezone.now().timestamp()) | wrong
        faults |= {i: source.explain(name, text) for i, text in wrong.items()}
        return at

    def measures(self, source: MappedTable, faults: Faults) -> tuple[NDArray[np.intp], list[tuple[str, str]]]:
        """A code for each cell of the columns of values, and the channel and unit that each code stands for."""
        if not self.long:
            codes = np.broadcast_to(np.arange(len(self.channels)), (len(source.table), len(self.channels)))
            return codes, [split_channel(header) for header in self.channels]
        named, names = self.labels(source, "channel", faults, None if source.has("channel") else self.channels[0])
        stated, units = self.labels(source, "value_unit", faults, "")
        pairs, codes = np.unique(named * len(units) + stated, return_inverse=True)
        measures = []
        for pair in pairs.tolist():
            channel, unit = split_channel(names[pair // len(units)] or "")
            measures.append((channel, units[pair % len(units)] or unit))
        return codes[:, np.newaxis], measures

    def read(self, source: MappedTable) -> None:
        table = source.table
        faults = Faults()
        keys = {name: self.labels(source, name, faults) for name in self.names}
        measured, measures = self.measures(source, faults)
        at = self.positions(source, faults)
        values = np.empty(measured.shape)
        for column, header in enumerate(self.channels):
            values[:, column], wrong = table.parse_numbers(header)
            faults |= {i: f"{header}: {text}" for i, text in wrong.items()}
        for i, text in (faults | table.faults).items():
            self.plan.reject([table.rows[i]], text)
        rows = np.array(table.rows, dtype=np.int32)
        # A gap is no reading.
        usable = ~np.isnan(values)
        usable[list(faults | table.faults)] = False
        self.row_count += len(table)

        import pandas as pd  # slow to load, and no other import needs it

        channels = np.array([self.batch.code_of(channel) for channel, _ in measures], dtype=np.int32)
        measures_of: dict[str, set[int]] = defaultdict(set)
        frame = pd.DataFrame({name: codes for name, (codes, _) in keys.items()})
        for codes, group in frame.groupby(list(keys), sort=False).indices.items():
            within, columns = np.nonzero(usable[group])
            if not len(taken := group[within]):
                continue
            named = {name: labels[code] for code, (name, (_, labels)) in zip(codes, keys.items(), strict=True)}
            if "serial" in named:
                named["serial"] = source.fixed.get("serial_prefix", "") + named["serial"]
            own = measured[taken, columns]
            piece = Piece(rows[taken], channels[own], at[taken], values[taken, columns])
            self.batch.pieces[Origin(self.axis.value, **named)].append(piece)
            measures_of[named["part"]].update(np.unique(own).tolist())
        for part, used in measures_of.items():
            for channel, unit in map(measures.__getitem__, used):
                self.batch.units[part, channel] |= {unit} - {""}


def _age_unit(source: MappedTable) -> str:
    """The unit that the age column's header states, if it does."""
    header = source.columns.get("age", "")
    if unit := life_unit_of(header):
        return unit
    if source.table.headers == CMAPSS_HEADERS or "cycles" in phrase_of(header).ideas:
        return LifeUnit.CYCLES
    return LifeUnit.HOURS if split_header(header)[0] in ("tsn", "hourssincenew") else ""


def plan_readings(blocks: Iterator[MappedTable]) -> ImportPlan:
    plan = ImportPlan()
    first = next(blocks)
    reader = Reader(first, plan)
    reader.read(first)
    for source in blocks:
        reader.read(source)

    if too_long := [origin.serial for origin in reader.batch.pieces if len(origin.serial) > 60]:
        raise InputError(f"With its prefix, the S/N {too_long[0]} is longer than 60 characters.")
    register = reader.batch.register(plan)
    _check_units(register, reader, _age_unit(first) if reader.axis == Axis.AGE else "")
    if outcome := first.fixed.get("outcome"):
        _plan_lives(reader, register, first, failed=outcome == "failed")
    plan_batch(reader.batch, register)
    plan.counts[UNCHANGED] = reader.row_count - len(plan.rejected) - plan.counts[CREATED] - plan.counts[UPDATED]
    plan.columns_used = reader.channels
    return plan


def _check_units(register: Register, reader: Reader, ages_in: str) -> None:
    for number in dict.fromkeys(origin.part for origin in reader.batch.pieces) if ages_in else ():
        life_unit = register.parts.get(number, Draft()).get("life_unit", ages_in)
        if life_unit != ages_in:
            raise InputError(f"The ages are in {ages_in}, but P/N {number} counts its life in {life_unit}.")
        register.details[Part, number] = {"life_unit": ages_in}


def _plan_lives(reader: Reader, register: Register, source: MappedTable, *, failed: bool) -> None:
    """Run-to-failure files have no removal records: each unit's life ends, or stands, at its last reading."""
    stays = []
    for (_, part, serial, *_), pieces in reader.batch.pieces.items():
        age = max(float(piece.at.max()) for piece in pieces)
        unit = register.part(part).get("life_unit", LifeUnit.HOURS)
        if reader.axis != Axis.AGE or unit == LifeUnit.DAYS:
            raise InputError("An outcome can be set only for readings by age in hours or cycles.")
        values = {"part": part, "serial": serial, f"{unit}_since_install": age, f"{unit}_since_new": age}
        stays.append(
            FileStay((), values | ({"removal_type": Removal.Type.UNSCHEDULED.value} if failed else {}), failed)
        )
    match(stays, source, register)
