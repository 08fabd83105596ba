"""The columns of the list of parts."""

from functools import partial

from django.conf import settings
from django.urls import reverse
from django.utils.html import format_html

from analytics.history.costs import defaults_for
from analytics.models.costs import DefaultCosts
from fleet.common.wording import counted, number, percent, quantity
from fleet.pages.listing import Column, with_line_below
from fleet.templatetags.design import sparkline
from fleet.templatetags.onwing import mean_age, saving
from planning.models.verdicts import Verdict
from planning.review.grades import grade_tag
from planning.verdicts.cost_cells import cost_cell
from planning.verdicts.digest import TYPICAL_RATIO
from planning.verdicts.rows import PartRow

COSTS = {
    "replacement_cost": "Planned cost",
    "failure_extra_cost": "Failure adds",
    "delay_cost_per_hour": "An hour's delay",
}


def _name(row: PartRow) -> str:
    chapter = row.ata_chapter and format_html(' <span class="described">ATA {}</span>', row.ata_chapter)
    return with_line_below(format_html("{}{}", row.number, chapter), row.description)


def _removals(row: PartRow) -> str:
    if row.unscheduled is None:
        return "—"
    return with_line_below(number(row.unscheduled), f"of {row.removals:,}" if row.removals != row.unscheduled else "")


def _mtbur(row: PartRow) -> str:
    if not row.mtbur:
        return "—"
    figure = mean_age(row.mtbur, row.mtbur_unit)
    if row.mtbur_is_low:
        return with_line_below(figure, "too low: none on wing")
    return format_html("{} {}", figure, sparkline(row.trend))


def _wear(row: PartRow) -> str:
    if not row.wear:
        return "—"
    label = Verdict.Wear(row.wear).label
    shown = format_html("<strong>{}</strong>", label) if row.wear == Verdict.Wear.WEARS_OUT else label
    if row.out_of_date:
        return with_line_below(shown, "out of date")
    if row.narrowed_to:
        return with_line_below(shown, format_html('<span title="{}">narrowed to some units</span>', row.narrowed_to))
    if row.population:
        return with_line_below(shown, format_html('<span title="Of {}">some units</span>', row.population))
    return with_line_below(shown, f"shape {row.shape:.1f}" if row.shape else "")


def _evidence(row: PartRow) -> str:
    if not row.grade:
        return "—"
    return with_line_below(grade_tag(row.grade), counted(row.failures, "failure") if row.failures else "")


def _policy(row: PartRow) -> str:
    limit = row.mandatory_limit and f"limit {quantity(row.mandatory_limit, row.life_unit)}"
    policy = format_html('<span class="text-wrap">{}</span>', row.policy)
    return with_line_below(policy, "flagged for review" if row.is_flagged else limit or "")


def _saving(row: PartRow) -> str:
    if row.recommendation:
        words = saving(row.yearly_saving) if row.yearly_saving else "Up for review"
        link = format_html('<a href="{}">{}</a>', reverse("recommendation-detail", args=[row.recommendation]), words)
        notes = ("a year" if row.yearly_saving else "", "on typed costs" if row.on_typed_costs else "")
        return with_line_below(link, ", ".join(filter(None, notes)))
    if row.needs_failure_share:
        link = format_html('<a href="{}">One question</a>', row.get_absolute_url())
        return with_line_below(link, "were these true failures?")
    if row.possible_share:
        return with_line_below(percent(row.possible_share), f"if all failed, at {TYPICAL_RATIO}× the cost")
    return "—"


def _cost(name: str, in_force: dict[str, DefaultCosts], may_edit: bool, row: PartRow) -> str:
    own = getattr(row, name)
    defaults = defaults_for(row.ata_chapter, in_force)
    default = defaults.get(name)
    per_hour = defaults.get("delay_cost_per_hour") if row.delay_cost_per_hour is None else row.delay_cost_per_hour
    below = "plus delays" if name == "failure_extra_cost" and per_hour else ""
    if may_edit and not row.voided_at:
        return with_line_below(cost_cell(row.pk, row.number, name, own, default), below)
    if own is None and default is not None:
        return with_line_below(number(default), f"default {below}")
    return with_line_below(number(own), below)


def part_columns(*, may_edit: bool) -> list[Column]:
    in_force = DefaultCosts.in_force()
    costs = [
        Column(
            f"{label} ({settings.CURRENCY})",
            name,
            numeric=True,
            optional=name == "delay_cost_per_hour",
            cell=partial(_cost, name, in_force, may_edit),
        )
        for name, label in COSTS.items()
    ]
    return [
        Column("P/N", "number", link="", cell=_name),
        Column("ATA chapter", "ata_chapter", optional=True),
        Column("Family", "family", optional=True),
        Column("Unscheduled removals", "unscheduled", numeric=True, cell=_removals),
        Column("MTBUR", "mtbur", numeric=True, cell=_mtbur),
        Column("Wear", "wear", cell=_wear),
        Column("Evidence", "strength", cell=_evidence),
        Column("Possible saving", "promise", numeric=True, cell=_saving),
        Column("Policy", "policy", cell=_policy),
        *costs,
        Column("Current interval", "interval", numeric=True, optional=True),
        Column("Mandatory limit", "mandatory_limit", numeric=True, optional=True),
        Column("Life unit", "life_unit", optional=True),
    ]
