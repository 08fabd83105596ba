"""The records behind an alert, by each thing that may lie behind them."""

from typing import Any

from analytics.causes.breakdowns import Explanation, breakdown
from analytics.causes.of_parts import causes_of_part
from analytics.causes.wordings import grouped
from analytics.models.programme import Alert
from analytics.programme.alerts import records_of
from fleet.common.chapters import chapter_title
from fleet.common.wording import counted
from fleet.models import Defect, Interruption, Removal

# For an alert that is about no one part: the field of free text, and the other traits.
TRAITS: dict[Any, tuple[str, dict[str, str]]] = {
    Removal: (
        "reason",
        {"P/N": "installation__component__part__number", "Aircraft": "installation__aircraft__registration"},
    ),
    Defect: ("text", {"ATA chapter": "ata_chapter", "Aircraft": "aircraft__registration"}),
    Interruption: ("cause", {"ATA chapter": "ata_chapter", "Aircraft": "aircraft__registration"}),
}


def causes_of_alert(alert: Alert) -> Explanation:
    if alert.part:
        return causes_of_part(alert.part, alert.removals)
    records = records_of(alert)
    model = records.model
    text, traits = TRAITS[model]
    rows = list(records.values("pk", text, *traits.values()))
    ids = [row["pk"] for row in rows]
    title = model._meta.get_field(text).verbose_name.capitalize()
    found = breakdown(title, model, ids, grouped([row[text] for row in rows]))
    for title, path in traits.items():
        names = [row[path] or "" for row in rows]
        found += breakdown(title, model, ids, map(chapter_title, names) if path == "ata_chapter" else names)
    return Explanation(f"{counted(len(ids), model._meta.verbose_name)} behind this alert", found)
