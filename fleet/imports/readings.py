"""Plans the `readings` import: wide or long tables, by age or by timestamp, read a block at a time."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC
from typing import Any

import numpy as np
from django.utils import timezone
from numpy.typing import NDArray

from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.errors import InputError
from fleet.imports.plan import CREATED, UNCHANGED, UPDATED, Draft, ImportPlan
from fleet.imports.quantities import converted, life_unit_of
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
Key = tuple[str, str, str]  # P/N, S/N, channel
Piece = tuple[NDArray[np.int32], Floats, Floats]  # file rows, positions on the axis, values
Labels = tuple[NDArray[np.intp], list[Any]]  # a code for each row, and what each code stands for
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")


def split_channel(header: str) -> tuple[str, str]:
    unit = _UNIT.search(header)
    return sensors.channel_name(_UNIT.sub("", header))[:60], unit[1].strip()[:20] if unit else ""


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
        self.axis = Axis.AGE if first.has("age") else Axis.TIME
        self.long = "value" in first.columns
        self.channels = [first.columns["value"]] if self.long else _wide_channels(first)
        if not self.channels:
            raise InputError(
                "The file has no readings: give a column of numbers for each channel, or channel and value."
            )
        self.pieces: dict[Key, list[Piece]] = defaultdict(list)
        self.units: dict[tuple[str, str], set[str]] = defaultdict(set)
        self.row_count = self.last_row = 0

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

    def read(self, source: MappedTable) -> None:
        table = source.table
        faults = Faults()
        keys = {name: self.labels(source, name, faults) for name in ("part", "serial")}
        if self.long:
            keys["channel"] = self.labels(
                source, "channel", faults, None if source.has("channel") else self.channels[0]
            )
            keys["unit"] = self.labels(source, "value_unit", faults, "")
        at = self.positions(source, faults)
        columns = []
        for header in self.channels:
            values, wrong = table.parse_numbers(header)
            faults |= {i: f"{header}: {text}" for i, text in wrong.items()}
            columns.append(values)
        for i, text in (faults | table.faults).items():
            self.plan.reject([table.rows[i]], text)
        rows = np.array(table.rows, dtype=np.int32)
        sound = np.ones(len(table), dtype=bool)
        sound[list(faults | table.faults)] = False
        self.row_count = self.row_count + len(table)
        self.last_row = max(self.last_row, *table.rows[-1:], 0)

        import pandas as pd  # slow to load, and no other import needs it

        frame = pd.DataFrame({name: codes for name, (codes, _) in keys.items()})
        for codes, group in frame.groupby(list(keys), sort=False).indices.items():
            if not sound[group].any():
                continue
            part, serial, *named = (labels[code] for code, (_, labels) in zip(codes, keys.values(), strict=True))
            serial = source.fixed.get("serial_prefix", "") + serial
            for header, values in zip(self.channels, columns, strict=True):
                channel, unit = split_channel(named[0] if named else header)
                # A gap is no reading.
                if len(taken := group[sound[group] & ~np.isnan(values[group])]):
                    self.pieces[part, serial, channel].append((rows[taken], at[taken], values[taken]))
                    self.units[part, channel] |= {named[1] if named and named[1] else unit} - {""}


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

    units = {key[:2] for key in reader.pieces}
    if too_long := [serial for _, serial in units if len(serial) > 60]:
        raise InputError(f"With its prefix, the S/N {too_long[0]} is longer than 60 characters.")
    register = Register(plan, units=units)
    _check_units(register, reader, _age_unit(first))
    if outcome := first.fixed.get("outcome"):
        _plan_lives(reader, register, first, failed=outcome == "failed")
    plan.relies_on.append((ReadingChunk, "component", set(register.component_ids())))
    stored = _stored_series(register.component_ids(), reader.axis)
    outcomes = np.zeros(reader.last_row + 1, dtype=np.int8)
    repeated = 0
    while reader.pieces:
        (part, serial, channel), pieces = reader.pieces.popitem()
        rows, at, values = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        order = np.argsort(rows, kind="stable")
        keep = order[sensors.last_of_each(at[order])]
        repeated += len(at) - len(keep)
        rows = rows[keep]
        at = at[keep]
        values = values[keep]
        component = register.component(part, serial)
        new, changed = sensors.compare(stored.get((component.get("id"), channel)), at, values)
        outcomes[rows] = np.maximum(outcomes[rows], np.where(new, 2, changed))
        for fields in sensors.chunk_values(at[new | changed], values[new | changed]):
            unit = min(reader.units[part, channel], default="")
            plan.create(
                ReadingChunk,
                fields | {"component_id": component, "channel": channel, "axis": reader.axis.value, "unit": unit},
            )
            register.touch(part)
    if repeated:
        plan.notes.append(f"Readings for a moment that a later row also gives were passed over: {repeated:,}.")
    created = int((outcomes == 2).sum())
    updated = int((outcomes == 1).sum())
    plan.counts = {
        CREATED: created,
        UPDATED: updated,
        UNCHANGED: reader.row_count - len(plan.rejected) - created - updated,
    }
    plan.columns_used = reader.channels
    return plan


def _check_units(register: Register, reader: Reader, ages_in: str) -> None:
    stored = {number: sensors.channel_units(part["id"]) for number, part in register.parts.items()}
    for (number, channel), units in reader.units.items():
        for unit in units:
            if fault := sensors.unit_fault(channel, unit, {channel: min(units)} | stored.get(number, {})):
                raise InputError(fault)
        life_unit = register.parts.get(number, Draft()).get("life_unit", ages_in)
        if ages_in and life_unit != ages_in:
            raise InputError(f"The ages are in {ages_in}, but P/N {number} counts its life in {life_unit}.")
        if ages_in:
            register.details[Part, number] = {"life_unit": ages_in}


def _plan_lives(reader: Reader, register: Register, source: MappedTable, *, failed: bool) -> None:
    """Run-to-failure files have no removal records: each unit's life ends, or stands, at its last reading."""
    ages: dict[tuple[str, str], float] = defaultdict(float)
    for key, pieces in reader.pieces.items():
        ages[key[:2]] = max(ages[key[:2]], *(float(at.max()) for _, at, _ in pieces))
    stays = []
    for (part, serial), age in ages.items():
        unit = register.part(part).get("life_unit", LifeUnit.HOURS)
        if reader.axis != Axis.AGE or unit == LifeUnit.DAYS:
            raise InputError("An outcome can be set only for readings by age in hours or cycles.")
        values = {"part": part, "serial": serial, f"{unit}_since_install": age, f"{unit}_since_new": age}
        stays.append(
            FileStay((), values | ({"removal_type": Removal.Type.UNSCHEDULED.value} if failed else {}), failed)
        )
    match(stays, source, register)


def _stored_series(components: Iterable[int], axis: str) -> dict[tuple[int | None, str], sensors.Series]:
    return {
        (series.component_id, series.channel): series
        for batch in batches(components)
        for series in sensors.load_series(ReadingChunk.objects.filter(component__in=batch, axis=axis))
    }
