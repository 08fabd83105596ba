"""The assemblies that a file of installations names."""

from collections import defaultdict
from typing import Any

from fleet.common.batching import batches
from fleet.imports.values import MappedTable, Values
from fleet.models import Component, Installation
from fleet.models.stays import IN_AN_ASSEMBLY
from fleet.records.names import Unit


def parent_of(values: Values) -> Unit | None:
    return (values["parent_part"], values["parent_serial"]) if "parent_serial" in values else None


def settle_parents(source: MappedTable, rows: dict[int, Values]) -> dict[int, str]:
    """Give each row its assembly's present P/N and S/N, and return the faults of those that can have none."""
    if not (source.has("parent_serial") or source.has("parent_part")):
        return {}
    given = {row: source.fixed | own for row, own in rows.items()}
    numbers_of = _numbers_of(given)
    holders: dict[Unit, set[Unit]] = defaultdict(set)
    names = ("component__part__number", "component__serial", "parent__part__number", "parent__serial")
    for stored in Installation.objects.filter(IN_AN_ASSEMBLY).values_list(*names):
        holders[stored[:2]].add(stored[2:])
    faults = {}
    for row, values in given.items():
        if "parent_serial" not in values:
            if "parent_part" in rows[row]:
                faults[row] = source.explain("parent_serial", "A value is needed.")
            continue
        numbers = {values["parent_part"]} if "parent_part" in values else numbers_of[values["parent_serial"]]
        if len(numbers) != 1:
            faults[row] = source.explain("parent_part", "A value is needed.")
            continue
        parent = source.names.unit(next(iter(numbers)), values["parent_serial"])
        units: set[Any] = {
            (values.get(f"part{side}", values.get("part")), values.get(f"serial{side}")) for side in ("", "_on")
        }
        if not units.isdisjoint(_around(parent, holders)):
            faults[row] = source.explain(
                "parent_serial", "A unit cannot be installed in itself, or in one that it has held."
            )
            continue
        for unit in units:
            holders[unit].add(parent)
        rows[row] |= {"parent_part": parent[0], "parent_serial": parent[1]}
    return faults


def _numbers_of(rows: dict[int, Values]) -> dict[str, set[str]]:
    """An S/N is enough to name an assembly, if only one P/N has it in the file and the records."""
    bare = {
        values["parent_serial"] for values in rows.values() if "parent_serial" in values and "parent_part" not in values
    }
    found = defaultdict(set)
    for values in rows.values():
        if values.get("serial") in bare and "part" in values:
            found[values["serial"]].add(values["part"])
    for batch in batches(bare):
        for serial, number in Component.objects.filter(serial__in=batch).values_list("serial", "part__number"):
            found[serial].add(number)
    return found


def _around(unit: Unit, holders: dict[Unit, set[Unit]]) -> set[Unit]:
    found = level = {unit}
    while level := {holder for one in level for holder in holders.get(one, ())} - found:
        found = found | level
    return found
