"""Interchangeable and superseded P/Ns, which are forecast and stocked together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from analytics.history.service import ServiceHistory, service_history
from analytics.history.spare_units import SpareUnits, listed_spares, spare_units
from analytics.methods.demand.panel import UNITS, PartPanel, stack
from analytics.methods.demand.renewal import ExpectedRemovals
from fleet.models import Part
from fleet.records.supersession import latest_part, successors
from planning.forecast.inputs import PartInputs
from planning.forecast.turnaround import Turnaround, last_shop_day, turnaround_of

# In days. A family's removals are shared among its P/Ns as the recent ones were.
SHARE_HALF_LIFE = 365


@dataclass(frozen=True)
class StockGroup:
    # The first is the one to buy: the cheapest that is not superseded.
    members: list[Part]
    # By each member's id: the id of the last P/N of its chain.
    latest: dict[int, int]

    @property
    def lead(self) -> Part:
        return self.members[0]

    @property
    def stated_turnaround(self) -> float | None:
        return next((part.turnaround_days for part in self.members if part.turnaround_days is not None), None)

    def held(self, listed: Mapping[int, int]) -> list[int | None]:
        """Each member's spares: as a list of units shows them, or else as the part states."""
        return [listed.get(part.pk, part.spares_held) for part in self.members]


def stock_groups() -> list[StockGroup]:
    """Every part is in one. They are in order of their first P/Ns."""
    parts = list(Part.objects.order_by("number"))
    links = successors()
    latest = {part.pk: latest_part(part.pk, links) for part in parts}
    # Each family is joined to its first part's chain, which is the structure of a disjoint-set forest.
    joined_to: dict[int, int] = {}
    first_of_family: dict[str, int] = {}
    for part in parts:
        if part.family:
            own, first = (
                latest_part(latest[pk], joined_to) for pk in (part.pk, first_of_family.setdefault(part.family, part.pk))
            )
            joined_to |= {own: first} if own != first else {}
    members = defaultdict(list)
    for part in parts:
        members[latest_part(latest[part.pk], joined_to)].append(part)
    return [
        StockGroup(
            sorted(own, key=lambda part: (part.pk in links, bool(part.superseded_by), part.unit_price or np.inf)),
            {part.pk: latest[part.pk] for part in own},
        )
        for own in members.values()
    ]


def group_of(part: Part) -> StockGroup:
    if not (part.family or part.superseded_by or part.pk in successors().values()):
        return StockGroup([part], {part.pk: part.pk})
    return next(group for group in stock_groups() if part.pk in group.latest)


def supply_of(history: ServiceHistory) -> tuple[Turnaround, int | None]:
    """The turnaround and the spares held, as a stock plan has them for this part's group."""
    group = group_of(history.part)
    histories = [history if part.pk == history.part.pk else service_history(part) for part in group.members]
    units = {one.part.pk: spare_units(one) for one in histories}
    as_of = max(one.as_of for one in histories if len(one.columns) or one is history)
    held = [count for count in group.held(listed_spares()) if count is not None]
    turnaround = turnaround_of(list(units.values()), group.stated_turnaround, as_of, last_shop_day())
    return turnaround, sum(held) if held else None


def _merged_panel(members: Sequence[PartInputs]) -> PartPanel:
    """The members share their aircraft, so that exposure counts once. Their units and removals add up."""
    each = stack([member["evidence"] for member in members])
    has_units = ~np.isnan(each["exposure_ahead"][:, :, UNITS, 0]) | (each["age_odds"] > 0)
    has_plan = bool(each["has_plan"].any())
    merged: dict[str, Any] = {
        name: each[name].sum(0) for name in ("routine", "excess", "batches", "other", *ExpectedRemovals._fields)
    }
    for member, flies in zip(members, has_units[:, -1], strict=True):
        if has_plan and not member["evidence"]["has_plan"]:
            if flies:
                # Its rate already counts its scheduled removals, so they must not be added again as the plan's.
                merged["failures"] += member["evidence"]["planned"]
                merged["planned"] -= member["evidence"]["planned"]
            else:
                # The units that took its place come off by the plan.
                merged["routine"] = np.maximum(merged["routine"] - member["scheduled"], 0)

    def known_sum(values: Any) -> Any:
        return np.where(np.isnan(values).all(0), np.nan, np.nansum(values, 0))

    for name in ("exposure", "exposure_ahead"):
        merged[name] = np.fmax.reduce(each[name])
        merged[name][..., UNITS, :] = known_sum(each[name][..., UNITS, :])
    # The age model speaks for the group only if it speaks for every P/N that has units flying.
    is_modelled = ((each["age_odds"] > 0) | ~has_units).all(0)
    return cast(
        PartPanel,
        merged
        | {
            "group": members[0]["evidence"]["group"],
            "in_step": members[0]["evidence"]["in_step"],
            "removals": known_sum(each["removals"]),
            "known": each["known"].any(0),
            "first_month": each["first_month"].min(0),
            "has_plan": has_plan,
            "age_odds": np.where(is_modelled, each["age_odds"].max(0), 0),
        },
    )


def _merged(part: Part, members: Sequence[PartInputs]) -> PartInputs:
    """The inputs of all the members together, under that part's name."""
    if len(members) == 1 and members[0]["part_id"] == part.pk:
        return members[0]
    as_of = max(member["service"]["as_of"] for member in members)
    # The months of one whose records stopped earlier are not the others', and it no longer flies.
    current = [member for member in members if member["service"]["as_of"] == as_of]
    services = [member["service"] for member in current]
    service = services[0].copy()
    service["units_flying"] = sum(own["units_flying"] for own in services)
    service["yearly_usage"] = (
        sum(own["yearly_usage"] or 0 for own in services if own["unit"] == service["unit"]) or None
    )
    flying = [member for member in current if member["service"]["units_flying"]]
    warnings = (text for member in flying or current for text in member["warnings"])
    return current[0] | {
        "part_id": part.pk,
        "number": part.number,
        "description": part.description,
        "service": service,
        "evidence": _merged_panel(current),
        "removal_days": np.sort(np.concatenate([member["removal_days"] for member in members])),
        "lacking": min((member["lacking"] for member in current), key=len),
        "unproven": all(member["unproven"] for member in members),
        "warnings": list(dict.fromkeys(warnings)),
    }


class GroupRow(NamedTuple):
    """One P/N's row in the forecast."""

    inputs: PartInputs
    # Of its group's removals.
    share: float


class GroupDemand(NamedTuple):
    group: StockGroup
    # Of all the members together.
    whole: PartInputs
    rows: list[GroupRow]
    units: dict[int, SpareUnits]


def _without_removals(part: Part, whole: PartInputs, warning: str) -> PartInputs:
    evidence = whole["evidence"] | {"removals": 0 * whole["evidence"]["removals"]}
    named: dict[str, Any] = {"part_id": part.pk, "number": part.number, "description": part.description}
    return cast(PartInputs, whole | named | {"evidence": evidence, "removal_days": np.zeros(0), "warnings": [warning]})


def group_demand(group: StockGroup, inputs: Mapping[int, PartInputs]) -> GroupDemand | None:
    """`inputs` are by part id. None if no member has any. A superseded P/N's removals count as its successor's."""
    if not (recorded := [inputs[part.pk] for part in group.members if part.pk in inputs]):
        return None
    whole = _merged(group.lead, recorded)
    units = {member["part_id"]: member["spare_units"] for member in recorded}
    if len(group.members) == 1:
        return GroupDemand(group, whole, [GroupRow(whole, 1)], units)
    numbers = {part.pk: part.number for part in group.members}
    last_day = whole["removal_days"].max(initial=0)
    rows = []
    for part in group.members:
        chain = [member for member in recorded if group.latest[member["part_id"]] == part.pk]
        others = ", ".join(sorted(number for pk, number in numbers.items() if pk != part.pk))
        together = f"It is forecast and stocked together with {others}."
        if chain:
            own = _merged(part, chain)
            if own["service"]["as_of"] == whole["service"]["as_of"]:
                weight = (0.5 ** ((last_day - own["removal_days"]) / SHARE_HALF_LIFE)).sum() + 1e-9
                rows.append(GroupRow(own | {"warnings": [*own["warnings"], together]}, weight))
                continue
        if (successor := group.latest[part.pk]) != part.pk:
            together = f"It is superseded by {numbers[successor]}, whose forecast includes its removals."
        rows.append(GroupRow(_without_removals(part, whole, together), 0))
    total = sum(row.share for row in rows)
    return GroupDemand(group, whole, [GroupRow(row.inputs, float(row.share / total)) for row in rows], units)
