"""Plans the `removals` and `installed` imports: matches the file's stays with the stored ones."""

from collections import defaultdict
from datetime import date, timedelta
from difflib import SequenceMatcher

from fleet.imports.details import details_in
from fleet.imports.doubts import doubt_ages
from fleet.imports.faults import DISPENSABLE, flag_for
from fleet.imports.known_stays import (
    FINDING_COLUMNS,
    INSTALLATION_FIELDS,
    REMOVAL_FIELDS,
    KnownStay,
    by_unit,
    is_older_news,
    pick,
    reject_as_installed,
    unit_key,
)
from fleet.imports.parents import parent_of, settle_parents
from fleet.imports.plan import CREATED, OUTCOMES, UNCHANGED, UPDATED, Disagreement, Draft, ImportPlan, same
from fleet.imports.register import Register
from fleet.imports.settled_units import sort_units
from fleet.imports.statuses import put_statuses
from fleet.imports.stay_copy import StayCopy
from fleet.imports.stay_rows import FileStay, stays_in
from fleet.imports.units import DATES, faults_in_dates, put_dates
from fleet.imports.values import MappedTable, Values
from fleet.models import Component, Finding, Installation, Removal
from fleet.models.stays import AGE_FIELDS
from fleet.records import rules
from fleet.records.history import GONE
from fleet.records.names import Unit

# A mechanic and the source may date one swap this far apart.
DAYS_APART = timedelta(days=7)
# S/Ns that have this share of their characters in common are one that was mistyped.
ALIKE = 0.7


def plan_stays(source: MappedTable, *, removals: bool) -> ImportPlan:
    rows, rejected = source.rows()
    if source.has("fault_found") or source.has("induced") or source.has("received_on"):
        rows = {row: with_outcome(values, "finding") for row, values in rows.items()}
    rejected |= faults_in_dates(source, rows) | settle_parents(source, rows)
    rows = {row: values for row, values in rows.items() if row not in rejected}
    causes: dict[str, str] = {}
    while True:
        plan = ImportPlan()
        plan.rejected = rejected
        plan.causes = causes
        stays = stays_in(source, rows, plan, removals=removals)
        refused = len(plan.rejected)
        settled, unsettled, components = sort_units(stays, source) if source.options.complete else ([], stays, None)
        named = stays if any(map(source.has, (*DATES, "status"))) else unsettled
        aircraft = {stay.values["aircraft"] for stay in stays if "aircraft" in stay.values}
        parents = (
            {parent for stay in unsettled if (parent := parent_of(stay.values))}
            if source.has("parent_serial")
            else set()
        )
        register = Register(plan, aircraft, {stay.unit for stay in named} | parents)
        register.details = details_in(unsettled)
        plan.outcomes = {row: UNCHANGED for stay in settled for row in stay.rows}
        matched = match(unsettled, source, register, StayCopy(source, register, unsettled, settled, components))
        # A swap has two halves. If one was refused, plan again without the other. So too if its records were moved.
        is_copy = source.options.complete or source.has("source_id")
        if plan.outcomes.keys().isdisjoint(plan.rejected) and not (is_copy and len(plan.rejected) > refused):
            doubt_ages(plan, _by_part(matched, register))
            put_dates(source, rows, register)
            put_statuses(source, stays, register)
            plan.fitted = {
                stay.rows[-1]: (register.parts[stay.unit[0]], register.components[stay.unit])
                for known in matched
                if known.removal is None and not known.voided and (stay := known.claimed_by)
                if stay.unit in register.components
            }
            return plan
        rows = {row: values for row, values in rows.items() if row not in plan.rejected}


def match(
    stays: list[FileStay], source: MappedTable, register: Register, copy: StayCopy | None = None
) -> list[KnownStay]:
    """Returns the stays of the file's units, stored or planned."""
    copy = copy or StayCopy(source, register, stays)
    stored = copy.known_stays()
    restater = _StayMatcher([], copy)
    given: dict[Unit, list[FileStay]] = defaultdict(list)
    for stay in stays:
        if not ((stay.installation or stay.removal) and restater.restate(stay)):
            given[stay.unit].append(stay)
    copy.void_vanished(stored)
    known_of = by_unit(stored)
    matched = []
    for unit, own in given.items():
        component = register.components.get(unit) or register.gone.get(unit)
        matcher = _StayMatcher(known_of.pop(unit_key(component), []) if component else [], copy)
        if not (matcher.known or matcher.gone) and _are_distinct_removals(own):
            # As nearly all are in a first import. There is then nothing to match.
            matcher.create_ended(own)
        else:
            matcher.match(own)
        matched += matcher.known
    matched += [known for own in known_of.values() for known in own]
    copy.finish(matched)
    return matched


def _are_distinct_removals(given: list[FileStay]) -> bool:
    days = {stay.values.get("removed_on") for stay in given if stay.ended and not (stay.faults or stay.removal)}
    return len(days) == len(given) and None not in days


def _by_part(matched: list[KnownStay], register: Register) -> dict[Draft, list[KnownStay]]:
    by_part = defaultdict(list)
    for known in matched:
        # A row that shows a unit as installed gives no age for the removal that has since ended its stay.
        if (stay := known.claimed_by) and not known.voided and stay.ended == (known.removal is not None):
            by_part[register.part(stay.values["part"])].append(known)
    return by_part


class _StayMatcher:
    """One unit's stays."""

    def __init__(self, known: list[KnownStay], copy: StayCopy) -> None:
        self.gone = [stay for stay in known if stay.installation.get("void_reason") == GONE]
        self.known = [stay for stay in known if stay not in self.gone] if self.gone else known
        self.copy = copy
        self.register = copy.register
        self.plan = copy.plan
        self.source = copy.source

    def restate(self, stay: FileStay) -> bool:
        """Plan a stay whose stored records have been found. Say whether that has settled it."""
        copy = self.copy
        record, own = (stay.removal, copy.removals) if stay.removal else (stay.installation, copy.installations)
        assert record
        if own.was_voided_here(record) and (stay.removal or not (stay.ended and copy.moves)):
            own.overrule(record)
            self.done(stay, UNCHANGED)
            return True
        if stay.installation is None or copy.installations.was_voided_here(stay.installation):
            return False
        known = copy.by_id[stay.installation["id"]]
        known.voided = False
        self.done(stay, self.plan.revive(Installation, known.installation))
        self.carry_dates(known.installation, stay)
        self.update(known, stay)
        if copy.opened.get(known) and not stay.ended:
            self.done(stay, UPDATED)
        return True

    def carry_dates(self, installation: Draft, stay: FileStay) -> None:
        """A unit whose mistyped S/N is corrected keeps the dates from which its limits count."""
        is_new = stay.unit not in self.register.components and stay.unit not in self.register.gone
        if is_new and SequenceMatcher(None, installation["component__serial"], stay.unit[1]).ratio() >= ALIKE:
            dates = Component.with_voided.values(*DATES).get(pk=installation["component_id"])
            if any(dates.values()):
                self.register.component(*stay.unit).update(dates)
                self.plan.remark(
                    "A corrected S/N keeps the dates of manufacture and overhaul of the old", stay.rows[:1]
                )

    def match(self, given: list[FileStay]) -> None:
        # Exact matches claim their stays first, so that a loose match cannot take them.
        rest = []
        # A sound row comes before a faulty one that may tell of the same removal.
        for stay in sorted(given, key=lambda stay: bool(stay.faults)):
            if stay.ended is None:
                self.listed(stay, flying=any(other.ended is False for other in given))
            elif found := next((k for k in self.known if not k.claimed_by and self.is_same(k, stay)), None):
                self.update(found, stay)
            else:
                rest.append(stay)
        # Of two rows that both say "still installed", the later installation stands.
        rest.sort(key=lambda s: (not s.ended, 0 if s.ended else -s.values.get("installed_on", date.min).toordinal()))
        for stay in rest:
            self.place(stay)

    def listed(self, stay: FileStay, *, flying: bool) -> None:
        if not flying and any(known.removal is None and not known.voided for known in self.known):
            self.plan.remark(
                "Listed as off the aircraft, but installed until a removal is logged or imported", stay.rows
            )
        self.plan.record(stay.rows[0], UNCHANGED if stay.unit in self.register.components else CREATED)
        self.register.component(*stay.unit)

    def value_fits(self, model: type, draft: Draft, name: str, value: date | None) -> bool:
        if not value or not draft.get(name) or same(draft[name], value):
            return True
        if (
            self.copy.is_active
            and "id" in draft
            and not draft["imported_in_id"]
            and abs(draft[name] - value) <= DAYS_APART
        ):
            return True
        return "id" in draft and str(value) in self.plan.corrected_away(model).get((draft["id"], name), ())

    def fits(self, known: KnownStay, stay: FileStay) -> bool:
        """Nothing that both know of the installation differs."""
        aircraft = stay.values.get("aircraft")
        if holder := known.installation.get("parent_id"):
            # Its aircraft changes as its assembly moves, so only the assembly says whether it is the same stay.
            if (parent := parent_of(stay.values)) and not same(holder, self.register.components.get(parent)):
                return False
        elif aircraft and known.aircraft and aircraft != known.aircraft:
            named = self.register.all_aircraft.get(aircraft, Draft()).get("id", -1)
            if named not in self.plan.corrected_away(Installation).get(
                (known.installation.get("id", 0), "aircraft_id"), ()
            ):
                return False
        return self.value_fits(Installation, known.installation, "installed_on", stay.values.get("installed_on"))

    def is_same(self, known: KnownStay, stay: FileStay) -> bool:
        removal = known.removal
        values = stay.values
        if (removal is not None) != stay.ended or not self.fits(known, stay):
            return False
        if removal is None:
            return True
        if removal.get("removed_on") and "removed_on" in values:
            return self.value_fits(Removal, removal, "removed_on", values["removed_on"])
        ages = [name for name in AGE_FIELDS if name in values and removal.get(name) is not None]
        return bool(ages) and all(same(removal[name], values[name]) for name in ages)

    def place(self, stay: FileStay) -> None:
        values = stay.values
        twin = next((k for k in self.known if k.claimed_by and self.is_same(k, stay)), None)
        live = [known for known in self.known if not known.voided]
        free = [known for known in live if not known.claimed_by and self.fits(known, stay)]
        began = [k for k in free if k.removal and k.installation.get("installed_on") == values.get("installed_on", 0)]
        # A stay that ended on the day it began may be followed by another from the same day.
        began = [k for k in began if k.removal and k.removal.get("removed_on") != values["installed_on"]]
        installed = next((known for known in live if known.removal is None), None)
        if twin and twin.claimed_by:
            reason = f"Row {twin.claimed_by.rows[-1]} gives the same installation with other values."
            self.plan.reject(stay.rows, reason, "Another row gives the same installation with other values.")
        elif stay.ended and installed in free and installed and self.can_end(installed.installation, stay):
            self.update(installed, stay)
        elif began := began or self.ended_alike(stay, live):
            self.update(began[0], stay)
        elif not stay.ended and self.is_out_of_date(stay, free):
            self.done(stay, UNCHANGED)
        elif not stay.ended and (later := self.removed_next(stay, free)):
            self.update(later, stay)
        elif not stay.ended and installed:
            reject_as_installed(self.plan, stay, installed)
        elif lapsed := self.lapsed_for(stay):
            self.known.append(lapsed)
            self.update(lapsed, stay)
        else:
            self.create(stay)

    def lapsed_for(self, stay: FileStay) -> KnownStay | None:
        """A unit leaves the list of installed units when it comes off, which may be before its removal is imported."""
        listed = (known for known in self.gone if known.voided and known.installation["source_kind"] == "installed")
        for known in listed if stay.ended else ():
            if self.fits(known, stay) and self.can_end(known.installation, stay):
                self.plan.revive(Installation, known.installation)
                self.register.component(*stay.unit)
                known.voided = False
                return known
        return None

    def ended_alike(self, stay: FileStay, live: list[KnownStay]) -> list[KnownStay]:
        """Stays that differ from this one only in the day they began, which is then a correction."""
        ended = stay.values.get("removed_on") if stay.ended else None
        return [
            known
            for known in live
            if ended and known.removal and not known.claimed_by and known.removal.get("removed_on") == ended
            if known.aircraft == stay.values.get("aircraft")
            if ended not in (known.installation.get("installed_on"), stay.values.get("installed_on"))
        ]

    def can_end(self, installation: Draft, stay: FileStay) -> bool:
        values = stay.values
        if "installed_on" in values and installation.get("installed_on"):
            return True
        if (doubted := stay.fault_in("installed_on")) and doubted.stated and installation.get("installed_on"):
            # The date cannot be believed, but it still shows which installation the row is about.
            return bool(doubted.stated == installation["installed_on"])
        for total in ("hours_since_new", "cycles_since_new"):
            if total in values and installation.get(total) and values[total] != installation[total]:
                return bool(values[total] > installation[total])
        seen_on = installation.get("installed_on") or installation.get("as_of")
        return bool(seen_on and values.get("removed_on", date.min) >= seen_on)

    def is_out_of_date(self, stay: FileStay, free: list[KnownStay]) -> bool:
        """An undated list of installed units, from before a removal that is already stored."""
        as_of = stay.values.get("as_of")
        if not as_of or "installed_on" in stay.values:
            return False
        return any(k.removal and (k.removal.get("removed_on") or date.min) > as_of for k in free)

    def removed_next(self, stay: FileStay, free: list[KnownStay]) -> KnownStay | None:
        """The stored removal that this installation leads to, when files arrive out of order."""
        began = stay.values.get("installed_on", date.max)
        ends = [
            (k.removal.get("removed_on") or date.min, k)
            for k in free
            if k.removal and not k.installation.get("installed_on")
        ]
        return min((end for end in ends if end[0] > began), key=lambda end: end[0], default=(None, None))[1]

    def installation_values(self, stay: FileStay) -> Values:
        values = pick(stay.values, *INSTALLATION_FIELDS)
        if "aircraft" in stay.values:
            values["aircraft_id"] = self.register.aircraft(stay.values["aircraft"])
        if parent := parent_of(stay.values):
            values["parent_id"] = self.register.component(*parent)
        return values if stay.ended else values | pick(stay.values, *AGE_FIELDS, "as_of")

    def blanks(self, known: KnownStay, stay: FileStay) -> Values:
        """What a complete export no longer says of one of its own installations."""
        copy = self.copy.installations
        stored = known.installation
        if not (copy.is_complete and copy.owns(stored)):
            return {}
        if not self.copy.has_beginning(stay):
            has_lost_its_row = (
                stored["imported_in_id"] and stored["installed_on"] and copy.period.holds(stored["installed_on"])
            )
            return dict.fromkeys(("installed_on", "source_id")) if has_lost_its_row else {}
        blanks = copy.blanks(("aircraft", *INSTALLATION_FIELDS, *(() if self.copy.moves else AGE_FIELDS)))
        blanks |= {"parent_id": None} if "parent_serial" in self.source.columns else {}
        return blanks | dict.fromkeys((*AGE_FIELDS, "as_of")) if stay.ended else blanks

    def create(self, stay: FileStay) -> None:
        values = self.installation_values(stay)
        values["component_id"] = self.register.component(*stay.unit)
        has_ages = not (stay.ended or values.keys().isdisjoint(AGE_FIELDS))
        if has_ages and "as_of" not in values and not stay.fault_in("as_of"):
            values["as_of"] = self.plan.today
            self.plan.remark(
                "Ages with no date are taken to be today's. If they are older, undo and set as_of", stay.rows
            )
        if not stay.ended:
            values |= pick(stay.values, "confirmed_on")
        known = KnownStay(self.plan.create(Installation, values), stay.values.get("aircraft"), claimed_by=stay)
        self.give_key(known, stay)
        self.known.append(known)
        if stay.ended:
            self.put_removal(known, stay)
        if stay.faults:
            self.flag(known, stay)
        self.done(stay, CREATED)

    def create_ended(self, given: list[FileStay]) -> None:
        """As `create`, for stays that have ended and have no fault. What concerns their unit is done once."""
        component = self.register.component(*given[0].unit)
        self.register.touch(given[0].values["part"])
        for stay in given:
            installation = self.plan.create(Installation, self.installation_values(stay))
            installation["component_id"] = component
            known = KnownStay(installation, stay.values.get("aircraft"), claimed_by=stay)
            self.known.append(known)
            self.give_key(known, stay)
            self.put_removal(known, stay)
            for row in stay.rows:
                self.plan.record(row, CREATED)

    def give_key(self, known: KnownStay, stay: FileStay) -> None:
        if self.copy.is_active or self.source.options.source:
            self.copy.installations.adopt(known.installation, stay.values.get(self.copy.installation_key))

    def update(self, known: KnownStay, stay: FileStay) -> None:
        if known.voided:
            known.claimed_by = stay
            self.done(stay, UNCHANGED)
            return
        stored = known.installation
        values = self.installation_values(stay)
        if stay.installation is stored:
            values["component_id"] = self.register.component(*stay.unit)
        as_of = None if stay.fault_in("as_of") else values.get("as_of", self.plan.today)
        older = (as_of or date.min) < (stored.get("as_of") or date.min)
        # Ages only grow, so greater ones are newer whatever the dates say.
        grown = any(
            values[name] > stored[name] for name in AGE_FIELDS if name in values and stored.get(name) is not None
        )
        values = self.blanks(known, stay) | values
        if not stay.ended and (known.removal or (older and not grown)):
            values = pick(values, *INSTALLATION_FIELDS, "aircraft_id", "component_id", "parent_id")
        if values.get("parent_id", stored.get("parent_id")):
            values.pop("aircraft_id", None)
        changes = self.plan.differences(Installation, stored, values)
        if not stay.ended and not changes.keys().isdisjoint((*AGE_FIELDS, "as_of")):
            # Ages hold together on one day, so those that the file does not restate lapse.
            lapsed = {name: None for name in AGE_FIELDS if name not in values and stored.get(name) is not None}
            has_ages = "as_of" in values or any(values.get(name) is not None for name in AGE_FIELDS)
            changes |= lapsed | {"as_of": as_of if has_ages else None}
        merged = {**stored, **changes, **(known.removal or {}), **(stay.values if stay.ended else {})}
        if fault := next(rules.stay(merged, self.plan.today), None):
            self.plan.reject(stay.rows, self.source.explain(*fault))
            return
        known.claimed_by = stay
        if "aircraft_id" in changes:
            known.aircraft = stay.values.get("aircraft")
        self.give_key(known, stay)
        outcomes = [
            self.plan.change(Installation, stored, changes),
            *(self.put_removal(known, stay) if stay.ended else []),
            self.flag(known, stay),
        ]
        self.done(stay, max(outcomes, key=OUTCOMES.index))

    def flag(self, known: KnownStay, stay: FileStay) -> str:
        """Says on the record which values the file had wrong, for as long as they are unknown."""
        stored = known.installation
        before = stored.get("import_fault", "")
        if not (stay.faults or before):
            return UNCHANGED
        for fault in stay.faults:
            self.plan.kept[stay.rows[-1]].append(self.source.explain(fault.field, fault.reason))
        records = [*filter(None, (stored, known.removal, known.finding)), pick(stay.values, "found_on")]
        given = [name for name in DISPENSABLE if any(record.get(name) is not None for record in records)]
        if known.removal:
            # Ages that were stated while the unit was on do not make up for those at its removal.
            given = [name for name in given if name not in AGE_FIELDS or known.removal.get(name) is not None]
        flag = {"import_fault": flag_for(stay.faults, before, given)}
        if flag["import_fault"] == before:
            return UNCHANGED
        return self.plan.change(Installation, stored, self.plan.differences(Installation, stored, flag))

    def put_removal(self, known: KnownStay, stay: FileStay) -> list[str]:
        plan = self.plan
        copy = self.copy
        values = pick(stay.values, *REMOVAL_FIELDS, *AGE_FIELDS, "type_assumed")
        outcomes = []
        if known.removal is None and stay.removal:
            known.removal = stay.removal
            known.finding = copy.finding_of.get(stay.removal["id"])
            outcomes.append(plan.revive(Removal, stay.removal))
            if known.finding:
                plan.revive(Finding, known.finding)
            if not same(stay.removal["installation_id"], known.installation):
                outcomes.append(plan.change(Removal, stay.removal, {"installation_id": known.installation}))
        if known.removal is None:
            known.removal = plan.create(Removal, values)
            known.removal["installation_id"] = known.installation
            if "confirmed_on" in stay.values:
                known.removal["confirmed_on"] = stay.values["confirmed_on"]
            outcomes.append(CREATED)
        else:
            values = self.removal_blanks | _type_as_best_known(values, known.removal)
            outcomes.append(plan.change(Removal, known.removal, plan.differences(Removal, known.removal, values)))
        if not known.installation.get("ended"):
            plan.change(Installation, known.installation, {"ended": True})
        if copy.is_active or self.source.options.source:
            copy.removals.adopt(known.removal, stay.values.get("source_id"))
        if known.finding or "finding" in stay.values:
            outcomes.append(self.put_finding(known.removal, known.finding, stay))
        return outcomes

    @property
    def removal_blanks(self) -> Values:
        return self.copy.removals.blanks(name for name in (*REMOVAL_FIELDS, *AGE_FIELDS) if name != "removal_type")

    def put_finding(self, removal: Draft, stored: Draft | None, stay: FileStay) -> str:
        plan = self.plan
        copy = self.copy.findings
        if "finding" not in stay.values:
            assert stored
            is_blanked = copy.is_complete and copy.owns(stored) and any(map(self.source.has, FINDING_COLUMNS))
            if not is_blanked or any((stored["id"], name) in plan.corrected_away(Finding) for name in stored):
                return UNCHANGED
            copy.void(stored, counts=False)
            return UPDATED
        values = {"outcome": stay.values["finding"], **pick(stay.values, "found_on")}
        if stored is None:
            plan.create(Finding, values | {"removal_id": removal})
            return CREATED
        if is_older_news(copy, values, stored):
            return UNCHANGED
        was_entered = not stored["imported_in_id"] and stored["outcome"] not in (values["outcome"], "pending")
        if was_entered and self.copy.is_active:
            plan.disagreements.append(
                Disagreement(Finding, stored, "outcome", stored["outcome"], values["outcome"], True)
            )
            return UNCHANGED
        blanks = copy.blanks(["found_on"]) if copy.owns(stored) else {}
        return plan.change(Finding, stored, plan.differences(Finding, stored, blanks | values))

    def done(self, stay: FileStay, outcome: str) -> None:
        for row in stay.rows:
            self.plan.record(row, outcome)
        if outcome != UNCHANGED:
            self.register.touch(stay.values["part"])


def _type_as_best_known(values: Values, stored: Draft) -> Values:
    """A type that a row states takes the place of one that was assumed, and never the other way round."""
    if stored.get("type_assumed"):
        return {"type_assumed": False} | values if "removal_type" in values else values
    if values.get("type_assumed"):
        return {name: value for name, value in values.items() if name not in ("removal_type", "type_assumed")}
    return values


def with_outcome(values: Values, name: str) -> Values:
    """Spec 2000 gives a finding as two codes. A unit that the shop has only received is pending."""
    if values.get("induced"):
        outcome = Finding.Outcome.INDUCED
    elif "fault_found" in values:
        outcome = Finding.Outcome.CONFIRMED if values["fault_found"] else Finding.Outcome.NFF
    elif "received_on" in values:
        outcome = Finding.Outcome.PENDING
    else:
        return values
    return {name: outcome.value} | values
