"""The ways in which headers say each field of each kind of import, in the ideas of the vocabulary."""

from dataclasses import replace

from fleet.imports.recognition.wording import Wording
from fleet.records.plain_kinds import PLAIN_KINDS

_SAID = "remove at end total run flown failure event change"


def _ages(unit: str, measure: str, also: str = "") -> dict[str, Wording]:
    """`measure` is the ideas that name the unit."""
    return {
        f"{unit}_since_install": Wording(
            f"{measure} since install, {measure} onwing",
            f"{measure} install, {measure} run, {measure} flown, {measure} inservice",
            f"{measure} failure, {measure}",
            also=f"{_SAID} install onwing since part {also}",
        ),
        f"{unit}_since_new": Wording(
            f"{measure} since new, {measure} total unit|part",
            f"{measure} total, {measure} unit|part at remove",
            f"{measure} remove, {measure}",
            also=f"{_SAID} part {also}",
            never="onwing",
        ),
        f"{unit}_since_overhaul": Wording(f"{measure} since overhaul", also=f"{_SAID} part {also}"),
        f"{unit}_at_install": Wording(
            f"{measure} since new install|on|start, {measure} unit|part|total at install",
            perhaps=f"{measure} at install, {measure} on",
            also=f"at total part {also}",
        ),
    }


_AGES = _ages("hours", "hours|time") | _ages("cycles", "cycles", also="time")
_PART = Wording(
    "part", perhaps="unit number", also="remove returned failure", never="serial on description name status group"
)
_SERIAL = Wording(
    "serial", perhaps="unit number", also="part remove returned failure engine", never="on description status"
)
_AIRCRAFT = Wording(
    "registration, aircraft", also="aircraft install remove on onwing since", never="type fleet serial hours time"
)
_AIRCRAFT_TYPE = Wording("aircraft type|fleet, fleet", perhaps="type", also="type")
_OPERATOR = Wording("operator", "customer", also="customer aircraft")
_DESCRIPTION = Wording("description part|unit, part|unit name", "description", "unit", also="part remove")
_ATA = Wording("ata", also="system", never="description name")
_REMOVED_ON = Wording("date remove", "date failure", also="on at aircraft failure event since part")
_OUTCOME = Wording("shop finding", "finding", "shop", also="report type status repair")
_FOUND_ON = Wording("date shop|finding", also="report on done finding")
_MODE = Wording("failure mode|cause|type, reason mode, damage type|number", "mode, cause", also="shop")
_NOTE = Wording("note", perhaps="description", also="shop finding repair report work")
_SINCE_NEW = {
    name: replace(_AGES[name], also=f"{_AGES[name].also} shop visit repair returned")
    for name in ("hours_since_new", "cycles_since_new")
}

# Where a row has only one unit, "installed" or "incoming" cannot mean another.
_EITHER_WAY = {
    "part": replace(_PART, also=f"{_PART.also} install on onwing", never="serial description name status group"),
    "serial": replace(_SERIAL, also=f"{_SERIAL.also} install on onwing", never="description status"),
}
_STAY = _AGES | {
    "manufactured_on": Wording("date new", also="part", never="since"),
    "overhauled_on": Wording("date overhaul", also="part current", never="since"),
    "part": _PART,
    "serial": _SERIAL,
    "aircraft": _AIRCRAFT,
    "position": Wording("position", perhaps="location", also="install remove aircraft onwing location part"),
    "installed_on": Wording(
        "date install", "date on|onwing|start|since", "date", also="on at aircraft onwing since part event"
    ),
    "as_of": Wording("date asof", "date report|status", also="on run time hours cycles report status"),
    "aircraft_type": _AIRCRAFT_TYPE,
    "operator": _OPERATOR,
    "description": _DESCRIPTION,
    "ata_chapter": _ATA,
    "status": Wording(
        "status, whereabouts",
        perhaps="location, condition, onwing|install",
        also="location part serial install flag description",
    ),
}
WORDINGS: dict[str, dict[str, Wording]] = {
    "removals": _STAY
    | {
        "removed_on": replace(
            _REMOVED_ON,
            sure="date remove",
            plain="date change|replacement|event|failure|end",
            perhaps="date",
        ),
        "removal_type": Wording(
            "remove type, schedule|unscheduled",
            perhaps="type, reason",
            also="remove type flag work event change schedule unscheduled",
        ),
        "reason": Wording(
            "reason, remove note|cause", "note, failure description", also="remove report description note change"
        ),
        "failure_mode": _MODE,
        "last_good_on": Wording("date good", also="on"),
        "delay_minutes": Wording("delay hours|time", "delay", also="total"),
        "cancelled": Wording("cancelled", also="flag"),
        "finding": _OUTCOME,
        "found_on": _FOUND_ON,
        "is_removed": Wording("remove flag", perhaps="remove"),
        "is_installed": Wording("install|onwing flag", perhaps="install|onwing"),
        "part_on": Wording("part install|on|new|replacement", also="on"),
        "serial_on": Wording("serial install|on|new|replacement", also="part on"),
        "transaction": Wording(perhaps="event, work, install remove", also="type"),
    },
    "installed": _STAY
    | _EITHER_WAY
    | {
        "aircraft": replace(_AIRCRAFT, perhaps="install|onwing"),
    },
    "utilisation": {
        "aircraft": _AIRCRAFT,
        "date": Wording("date", also="period end report asof on flown run total value"),
        "hours": Wording(
            "hours|time total, hours|time since new", "hours|time aircraft|end", "hours|time", "aircraft flown end run"
        ),
        "cycles": Wording(
            "cycles total, cycles since new", "cycles aircraft|end", "cycles", "aircraft flown end run time count"
        ),
        "hours_flown": Wording(
            "hours|time flown|period|date", perhaps="hours|time", also="aircraft per", never="total"
        ),
        "cycles_flown": Wording("cycles flown|period|date", perhaps="cycles", also="aircraft per count", never="total"),
    },
    "findings": _EITHER_WAY
    | {
        "removed_on": _REMOVED_ON,
        "outcome": _OUTCOME,
        "found_on": replace(_FOUND_ON, plain="date report|done", perhaps="date"),
        "failure_mode": _MODE,
        "note": _NOTE,
    },
    "repairs": _SINCE_NEW
    | _EITHER_WAY
    | {
        "repaired_on": Wording("date repair|done|overhaul", "date work|shop|visit", "date", "on shop work done"),
        "action": Wording("work|repair type|done|value", perhaps="work, type", also="shop"),
        "place": Wording(perhaps="location, done, shop", also="repair work"),
        "damage_type": Wording("damage", perhaps="reason", also="type description"),
        "cost": Wording("cost", also="repair total shop work", never="number"),
        "downtime_days": Wording("turnaround, days outofservice|shop|repair", also="days time hours repair shop"),
        "reference": Wording("order", also="repair shop"),
        "note": _NOTE,
    },
    "defects": {
        "aircraft": _AIRCRAFT,
        "ata_chapter": _ATA,
        "reported_on": Wording("date report", "date", also="on report failure event"),
    },
    "interruptions": {
        "aircraft": _AIRCRAFT,
        "ata_chapter": _ATA,
        "occurred_on": Wording("date event|delay", "date", also="on flown"),
        "delay_minutes": Wording(plain="delay time", also="total time", never="hours cost"),
    },
    "modifications": {"part": _PART, "serial": _SERIAL, "embodied_on": Wording(plain="date", also="on done")},
    "contracts": {
        "operator": Wording("operator, customer", also="operator customer"),
        "aircraft_count": Wording(
            "count|number aircraft|fleet", "aircraft, fleet", also="total guarantee", never="type"
        ),
        **{
            f"{whose}{period}_hours": Wording(
                f"hours|flown {ideas} {needed}", also=f"hours flown per total average fleet guarantee due run {needed}"
            )
            for whose, needed in (("", ""), ("aircraft_", "aircraft"))
            for period, ideas in (("yearly", "yearly|days"), ("monthly", "period"))
        },
        "starts_on": Wording("date start|since|delivered", also="guarantee on"),
        "ends_on": Wording("date end|due|retired", also="guarantee on report"),
    },
    "components": {"part": _PART, "serial": _SERIAL},
    "readings": {
        "part": _PART,
        "serial": replace(_SERIAL, plain="engine number, unit number"),
        "aircraft": _AIRCRAFT,
        "position": Wording("position", also="aircraft engine part"),
        "age": Wording("hours|time|cycles since new", "hours|cycles total|run|engine|unit", also="time total"),
        "timestamp": Wording("date", also="value on"),
    },
    "aircraft": {
        "registration": _AIRCRAFT,
        "aircraft_type": _AIRCRAFT_TYPE,
        "operator": _OPERATOR,
        "in_service_on": Wording("date inservice|delivered", also="on since aircraft run"),
        "retired_on": Wording("date retired|outofservice", "date end", also="on aircraft since run"),
    },
    "limits": {
        "part": _PART,
        "limit": Wording("limit, scrap|retired time", also="time hours cycles days scrap"),
        "unit": Wording(perhaps="measure, unit", also="time limit"),
    },
    "parts": {
        "part": _PART,
        "description": _DESCRIPTION,
        "ata_chapter": _ATA,
        "family": Wording("family", perhaps="group", also="part group"),
        "quantity_per_aircraft": Wording("per aircraft", "count install|aircraft", also="count install part"),
        "life_unit": Wording(perhaps="measure, unit", also="time interval limit on"),
        "interval": Wording(
            "interval, time between overhaul",
            "overhaul time",
            also="time hours cycles days overhaul remove replacement schedule",
        ),
        "mandatory_limit": Wording("limit, scrap|retired time", also="time hours cycles days scrap"),
        "guaranteed_mtbur": Wording("guarantee mtbur", perhaps="mtbur", also="hours cycles days"),
        "replacement_cost": Wording("cost replacement|change", perhaps="cost", also="schedule average"),
        "delay_cost_per_hour": Wording("cost delay hours", also="per"),
        "turnaround_days": Wording("turnaround", also="days time hours shop repair average"),
    },
}
for _kind in PLAIN_KINDS.values():
    _of_owners = {"part": _PART, "serial": _SERIAL, "aircraft": _AIRCRAFT}
    WORDINGS.setdefault(_kind.slug, {name: _of_owners[name] for name in _kind.names if name in _of_owners})
