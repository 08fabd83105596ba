"""Lives from a file."""

import numpy as np

from analytics.common.description import Inputs
from analytics.common.tables import EVENTS, one_spelling, refuse_where, unit_in
from analytics.history.lives import Lives
from fleet.common.wording import counted
from fleet.tabular import Table
from fleet.tabular.reading import is_number

COLUMNS = {
    "time": "age at failure or suspension",
    "event": "failure or suspension (also F and S, 1 and 0)",
    "count": "optional: how many units the row stands for",
    "entry": "optional: the age at which the unit was first seen",
    "lower": "optional: a failure lies between this age and time",
    "mode": "optional: failure mode",
    "group": "optional: a group to compare",
}
MOST_UNITS = 10**9


def read_lives(table: Table) -> Inputs:
    time = table.numbers("time", required=True, minimum=0)
    failed = np.array(table.choices("event", EVENTS), dtype=bool)
    refuse_where(
        table,
        "time",
        failed & (time == 0),
        "A failure at age zero cannot be fitted. Correct the age, or leave the row out.",
    )
    inputs: Inputs = {"time": time, "failed": failed, "unit": unit_in(table, "time"), "warnings": []}
    if table.find("count"):
        inputs["count"] = np.nan_to_num(table.numbers("count", minimum=0), nan=1)
        refuse_where(table, "count", inputs["count"] % 1 != 0, "A count is a whole number.")
        refuse_where(table, "count", inputs["count"] > MOST_UNITS, f"A count is at most {MOST_UNITS:,}.")
    entry = np.zeros(len(time))
    if table.find("entry"):
        inputs["entry"] = entry = np.nan_to_num(table.numbers("entry", minimum=0))
        refuse_where(
            table, "entry", (entry > time) | (failed & (entry == time)), "The entry age must be below the time."
        )
    if table.find("lower"):
        lower = np.where(failed, table.numbers("lower", minimum=0), np.nan)
        refuse_where(table, "lower", lower > time, "The lower age is above the time.")
        # A unit that was seen working at its entry age failed after that.
        inputs["lower"] = np.where(lower < time, np.maximum(lower, entry), np.nan)
    for name in ("mode", "group"):
        if table.find(name):
            inputs[name] = one_spelling(table.texts(name))
    if idle := int((time == entry).sum()):
        inputs["warnings"].append(f"{counted(idle, 'row')} with no running time could not be used.")
    if unused := unused_numbers(table):
        inputs["warnings"].append(
            f"Not used: {', '.join(unused)}. A column counts only under the name count, entry or lower."
        )
    return inputs


def unused_numbers(table: Table) -> list[str]:
    """A count or an entry age under another name would change the fit, and must not be passed over in silence."""
    used = {table.find(name) for name in COLUMNS}
    others = (header for header in table.headers if header not in used)
    filled = {header: [text for text in table.parse_texts(header)[:2000] if text] for header in others}
    return [header for header, texts in filled.items() if texts and all(map(is_number, texts))][:10]


def life_inputs(lives: Lives) -> Inputs:
    """What a life fit needs, and what lets a run show the records behind it."""
    column = lives.columns
    used = column["left_out"] == ""
    names, counts = np.unique(
        np.where(used, column["outcome"], "Left out: " + column["left_out"]).astype(str), return_counts=True
    )
    return {
        **{name: column[name][used] for name in ("time", "entry", "lower", "failed")},
        "mode": np.where(column["failed"], column["failure_mode"], "")[used],
        "labels": {name: column[name][used] for name in ("part", "aircraft_type", "operator")},
        "unit": lives.unit,
        "warnings": lives.warnings,
        "tally": dict(zip(names.tolist(), counts.tolist(), strict=True)),
        "records": {
            name: column[name]
            for name in ("installation_id", "serial", "registration", "outcome", "entry", "time", "left_out")
        },
    }
