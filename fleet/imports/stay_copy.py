"""Finds which stored installations and removals a file's rows are about, by key or by likeness, and voids the rest.

A stay has two halves. A swap's row tells of the end of one stay and the beginning of the next, so each half is found
by itself, and a removal may come to end another installation than it did.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from functools import partial
from typing import Any

from django.db.models import Q

from fleet.imports.known_stays import KnownStay, by_unit, reject_as_installed, stored_stays
from fleet.imports.plan import Disagreement, Draft, ids
from fleet.imports.register import Register
from fleet.imports.source_copy import ExportPeriod, Marks, MarksOf, SourceCopy
from fleet.imports.stay_rows import FileStay, tells_of_moves
from fleet.imports.values import MappedTable
from fleet.models import Aircraft, Component, Finding, Installation, Removal
from fleet.models.base import Sourced
from fleet.models.stays import AGE_FIELDS
from fleet.records.history import not_undone

UNIT = ("part", "serial")
PLACE = ("aircraft", "position")
# Without a key, a removal's date is taken to have been corrected by at most this much.
FURTHEST_MOVE = timedelta(days=31)
WITH_ITS_REMOVAL = "Its removal is no longer in its source"


class StayCopy:
    def __init__(
        self,
        source: MappedTable,
        register: Register,
        stays: list[FileStay],
        settled: Collection[FileStay] = (),
        components: Collection[int] | None = None,
    ) -> None:
        """`settled` are the file's other stays. `components` are the only stored units that can have changed."""
        self.source = source
        self.register = register
        self.plan = plan = register.plan
        self.components = components
        self.moves = tells_of_moves(source)
        self.stays = [stay for stay in stays if stay.ended is not None]
        self.is_active = source.options.complete or source.has("source_id")
        self.installation_key = "source_id_on" if self.moves else "source_id"
        begun, ended = self._periods([*self.stays, *settled]) if self.is_active else (ExportPeriod(), ExportPeriod())
        within = [
            None if components is None else (path, components) for path in ("component", "installation__component")
        ]
        given = self.stays if source.has("source_id") else ()
        keys = [[stay.values.get(name) for stay in given] for name in (self.installation_key, "source_id")]
        self.installations = SourceCopy(source, plan, Installation, keys[0], begun, within[0])
        self.removals = SourceCopy(source, plan, Removal, keys[1], ended, within[1])
        self.findings = SourceCopy(source, plan, Finding)
        self.lists_flying = (
            self.moves or source.kind == "installed" or any(s.ended is False for s in (*stays, *settled))
        )
        # By row, the removal of a stay that the file now says has not ended.
        self.cancelled: dict[FileStay, Draft] = {}
        # By its id, the finding of each removal that is to be put back.
        self.finding_of: dict[int, Draft] = {}
        # The stays whose removals have been taken off, each with whether that removal has gone for good.
        self.opened: dict[KnownStay, bool] = {}
        self.by_id: dict[int, KnownStay] = {}

    def _periods(self, stays: list[FileStay]) -> tuple[ExportPeriod, ExportPeriod]:
        """Those of installations and of removals. A file of one year's removals tells of older installations."""
        off = ExportPeriod.spanning(stay.values.get("removed_on") for stay in stays if stay.ended)
        on = ExportPeriod.spanning(stay.values.get("installed_on") for stay in stays)
        last = max(on.last, off.last)
        if self.moves:
            both = ExportPeriod(min(on.first, off.first), last)
            return both, both
        if self.source.kind == "installed":
            # A list of what is flying speaks for every installation up to its own day.
            as_of = ExportPeriod.spanning(stay.values.get("as_of") for stay in stays)
            return ExportPeriod(date.min, date.max if as_of.has_undated or not stays else as_of.last, True), off
        return ExportPeriod(min(on.first, off.first), last, on.has_undated), off._replace(last=last)

    def has_beginning(self, stay: FileStay) -> bool:
        return not self.moves or "installed_on" in stay.values

    def known_stays(self) -> list[KnownStay]:
        """The stored stays that the file bears on, less the records that have vanished or been taken from them."""
        if not self.is_active:
            return stored_stays(self.plan, self.register.component_ids() + ids(self.register.gone.values()))
        removals = self.removals.own
        owners = {draft["installation_id"] for draft in removals}
        loaded = self.installations.own + self.installations.load(not_undone(Installation), "pk", owners)
        components = {draft["component_id"] for draft in loaded}
        components.update(self.register.component_ids(), ids(self.register.gone.values()))
        known = stored_stays(self.plan, components)
        if self.components is not None:
            # A settled unit may have been loaded for the sake of a record that it once had.
            keyed = {*self.installations.keyed.values()}
            known = [
                stay
                for stay in known
                if stay.voided or stay.installation in keyed or stay.installation["component_id"] in self.components
            ]
        self.by_id = {stay.installation["id"]: stay for stay in reversed(known)}
        self._find_by_key()
        if self.source.options.complete:
            self._find_by_likeness()
        self._find_through_removals()
        if self.source.options.complete:
            self._find_flying()
        self._allow_for_a_late_file()
        self._take_apart(known)
        return known

    def _marks(self, stay: FileStay, *, ending: bool) -> Marks:
        values = stay.values
        marks = {name: values.get(name) for name in (*UNIT, *PLACE)}
        began = values.get("installed_on")
        return marks | ({"day": values.get("removed_on"), "began": began} if ending else {"day": began})

    def _find_by_key(self) -> None:
        for stay in self.stays:
            removal = self.removals.keyed.get(stay.values.get("source_id"))
            stay.installation = self.installations.keyed.get(stay.values.get(self.installation_key))
            if stay.ended:
                stay.removal = removal
            elif removal and not removal["voided_at"] and not self.moves:
                self.cancelled[stay] = removal
            if stay.installation and self._is_a_later_stay(stay, self.by_id[stay.installation["id"]]):
                del self.installations.keyed[stay.installation["source_id"]]
                self.plan.change(Installation, stay.installation, {"source_id": None})
                stay.installation = None
        self.removals.doubt_keys([(self._marks(s, ending=True), s.removal) for s in self.stays if s.removal])
        flying = [stay for stay in self.stays if not stay.ended]
        self.installations.doubt_keys(
            [(self._marks(s, ending=False), s.installation) for s in flying if s.installation]
        )
        self.removals.claimed.update(stay.removal for stay in self.stays if stay.removal)
        self.installations.claimed.update(stay.installation for stay in self.stays if stay.installation)

    def _is_a_later_stay(self, stay: FileStay, known: KnownStay) -> bool:
        """A list of installed units may be keyed by unit or position. Its row must not rewrite an earlier stay."""
        if self.source.kind != "installed":
            return False
        began = stay.values.get("installed_on")
        if known.removal:
            return (began or date.max) >= (known.removal["removed_on"] or date.min)
        marks = self.installations.marks(known.installation)
        has_moved = marks["serial"] != stay.unit[1] or marks["aircraft"] != stay.values.get("aircraft")
        return bool(has_moved and began and marks["day"] and began - marks["day"] > FURTHEST_MOVE)

    def _pair_removals(
        self, drafts: list[Draft], by: tuple[str, ...], needs: tuple[str, ...], marks_of: MarksOf | None = None
    ) -> None:
        rest = {stay: self._marks(stay, ending=True) for stay in self.stays if stay.ended and not stay.removal}
        for stay, draft in self.removals.best_matches(rest, drafts, by, needs=needs, marks_of=marks_of).items():
            stay.removal = draft

    def _pair_installations(
        self, drafts: list[Draft], by: tuple[str, ...], needs: tuple[str, ...], marks_of: MarksOf | None = None
    ) -> None:
        rest = [stay for stay in self.stays if not stay.installation and self.has_beginning(stay)]
        marks = {stay: self._marks(stay, ending=False) for stay in rest}
        for stay, draft in self.installations.best_matches(marks, drafts, by, needs=needs, marks_of=marks_of).items():
            stay.installation = draft

    def _find_by_likeness(self) -> None:
        """From the surest way to the least sure. Each allows for one thing to have been corrected."""
        removals, installations = self.removals.live(), self.installations.live()
        for drafts in (removals, self.removals.own):
            self._pair_removals(drafts, (*UNIT, *PLACE, "day"), ("day",))
        self._pair_by_ages(removals)
        self._pair_as_imported(removals, installations)
        for drafts in (installations, self.installations.own):
            self._pair_installations(drafts, (*UNIT, *PLACE, "day"), ("day",))
        self._pair_removals(removals, (*UNIT, "day"), ("day",))
        self._pair_removals(removals, (*UNIT, "began"), ("began",))
        self._pair_removals(removals, ("part", *PLACE, "day"), ("aircraft", "day"))
        self._pair_removals(removals, ("serial", *PLACE, "day"), ("aircraft", "day"))
        self._pair_nearby(removals)

    def _pair_as_imported(self, removals: list[Draft], installations: list[Draft]) -> None:
        """Records that a person has corrected are known by what they said before."""
        earlier: dict[type[Sourced], Any] = {
            model: self.plan.corrected_away(model) for model in (Installation, Removal)
        }
        if not any(earlier.values()):
            return

        def first_said(model: type[Sourced], pk: int, name: str) -> Any:
            return next(iter(earlier[model].get((pk, name), ())), None)

        def as_imported(copy: SourceCopy, day: str, draft: Draft) -> Marks:
            marks = dict(copy.marks(draft))
            stay = draft.get("installation_id", draft["id"])
            if unit := first_said(Installation, stay, "component_id"):
                marks["part"], marks["serial"] = Component.with_voided.values_list("part__number", "serial").get(
                    pk=unit
                )
            if aircraft := first_said(Installation, stay, "aircraft_id"):
                marks["aircraft"] = Aircraft.with_voided.get(pk=aircraft).registration
            if text := first_said(copy.model, draft["id"], day):
                marks["day"] = date.fromisoformat(text)
            return marks

        by = (*UNIT, "aircraft", "day")
        self._pair_removals(removals, by, ("day",), partial(as_imported, self.removals, "removed_on"))
        self._pair_installations(installations, by, ("day",), partial(as_imported, self.installations, "installed_on"))

    def _pair_by_ages(self, removals: list[Draft]) -> None:
        """Removals with no date, or two of one day, are told apart by their ages."""
        stored = defaultdict(list)
        for draft in removals:
            if self.removals.is_free(draft, None):
                marks = self.removals.marks(draft)
                stored[marks["part"], marks["serial"], marks["day"], *map(draft.get, AGE_FIELDS)].append(draft)
        for stay in self.stays:
            said = (*stay.unit, *map(stay.values.get, ("removed_on", *AGE_FIELDS)))
            if stay.ended and not stay.removal and stored.get(said):
                stay.removal = stored[said].pop()
                self.removals.claimed.add(stay.removal)

    def _pair_nearby(self, removals: list[Draft]) -> None:
        rest = {stay: self._marks(stay, ending=True) for stay in self.stays if stay.ended and not stay.removal}
        for stay, draft in self.removals.best_matches(rest, removals, (*UNIT, *PLACE), needs=("day",)).items():
            if abs(draft["removed_on"] - rest[stay]["day"]) <= FURTHEST_MOVE:
                stay.removal = draft
            else:
                self.removals.claimed.remove(draft)

    def _find_through_removals(self) -> None:
        """A removal takes its installation along to another unit only if the file may speak for that too."""
        copy = self.installations
        for stay in self.stays:
            removal = stay.removal or self.cancelled.get(stay)
            if stay.installation or not removal or (known := self.by_id.get(removal["installation_id"])) is None:
                continue
            draft = known.installation
            marks = copy.marks(draft)
            has_a_row_elsewhere = marks["day"] and draft["imported_in_id"] and not self.has_beginning(stay)
            speaks_for_it = copy.owns(draft) and not has_a_row_elsewhere
            if copy.is_free(draft, None) and (speaks_for_it or (marks["part"], marks["serial"]) == stay.unit):
                stay.installation = draft
                copy.claimed.add(draft)

    def _find_flying(self) -> None:
        live = self.installations.live()
        flying = [draft for draft in live if not draft["ended"]]
        self._pair_installations(live, (*UNIT, "day"), ("day",))
        self._pair_installations(live if self.moves else flying, ("part", *PLACE, "day"), ("aircraft", "day"))
        self._pair_installations(flying, ("serial", *PLACE, "day"), ("aircraft", "day"))
        near = [draft for draft in flying if self.installations.is_vanishing(draft)]
        self._pair_installations(near, (*UNIT, *PLACE), ())

    def _allow_for_a_late_file(self) -> None:
        """A row that says "still installed" may tell of a cancelled removal, or be from an older export."""
        flying = {stay.installation["id"]: stay for stay in self.stays if stay.installation and not stay.ended}
        if self.moves or self.source.options.all_dates or not flying:
            return
        if self.source.kind == "installed":
            # A list that has a unit which has since come off cannot speak for what went on afterwards.
            days = [day for pk in flying if (removal := self.by_id[pk].removal) and (day := removal["removed_on"])]
            period = self.installations.period
            self.installations.period = period._replace(last=min([period.last, *(day - timedelta(1) for day in days)]))
            return
        period = self.removals.period
        later = [
            installation
            for pk, installation in self.removals.records.filter(
                voided_at=None, removed_on__gt=period.last
            ).values_list("pk", "installation")
            if self.plan.loaded[Removal].get(pk) not in self.removals.claimed
        ]
        # The source's very last removal may have been cancelled. Several such are more likely a week's work.
        if len(later) == 1 and later[0] in flying and (self.source.options.complete or period.first > period.last):
            for copy in (self.installations, self.removals):
                copy.period = copy.period._replace(last=date.max)
            return
        late = [flying[pk] for pk in later if pk in flying]
        for stay in late:
            self.cancelled.pop(stay, None)
        self.plan.remark(
            "Left as removed, since that was after the file's last day. If the source has cancelled those removals,"
            " import it as complete for all dates",
            (stay.rows[0] for stay in late),
        )

    def _take_apart(self, known: list[KnownStay]) -> None:
        """Rows put their removals back as they are planned. The others that are taken off here are voided."""
        rowed = {
            stay.removal for stay in self.stays if stay.removal and not self.removals.was_voided_here(stay.removal)
        }
        findings = not_undone(Finding).filter(Q(voided_at=None) | Q(void_reason=WITH_ITS_REMOVAL))
        self.finding_of = {draft["removal_id"]: draft for draft in self.plan.load(findings, "removal", ids(rowed))}
        cancelled = set(self.cancelled.values())
        said_flying = {stay.installation for stay in self.stays if not stay.ended and not self.moves}
        ending = {stay.installation for stay in self.stays if stay.ended and not stay.removal}
        for stay in known:
            if stay.voided or not (removal := stay.removal):
                continue
            is_vanishing = stay.installation not in ending and self.removals.is_vanishing(removal)
            is_cancelled = removal in cancelled or (is_vanishing and stay.installation in said_flying)
            if is_vanishing or is_cancelled:
                self.void_removal(removal, stay.finding, counts=not is_cancelled)
                self.plan.cancelled += is_cancelled
            if is_vanishing or is_cancelled or removal in rowed:
                stay.removal = stay.finding = None
                self.opened[stay] = removal not in rowed

    def void_removal(self, removal: Draft, finding: Draft | None, *, counts: bool = False) -> None:
        self.removals.void(removal, counts=counts)
        if finding:
            self.plan.void(Finding, finding, WITH_ITS_REMOVAL)
            if not finding["imported_in_id"]:
                self.plan.disagreements.append(
                    Disagreement(Finding, finding, "record", "present", "its removal is gone", False)
                )

    def void_vanished(self, known: list[KnownStay]) -> None:
        """Call this once the rows whose installations are known have been planned, and before the others are."""
        copy = self.installations
        for own in by_unit([stay for stay in known if not stay.voided]).values() if self.is_active else ():
            for stay in own:
                draft = stay.installation
                was_opened = stay in self.opened
                if stay.removal or stay.claimed_by or draft in copy.claimed:
                    continue
                # A file of whole stays has one row for both halves. One of moves makes an undated half for a removal.
                is_half_a_row = was_opened and copy.owns(draft) and not (self.moves and draft["installed_on"])
                is_vanishing = self.lists_flying and copy.is_vanishing(draft)
                if is_half_a_row or is_vanishing:
                    copy.void(draft, counts=not is_half_a_row)
                    stay.voided = True
            for stay in own:
                is_put_back = stay in self.opened and not (stay.voided or stay.removal or stay.claimed_by)
                if is_put_back and _is_overtaken(stay, own):
                    copy.void(stay.installation, counts=False)
                    stay.voided = True

    def finish(self, known: Iterable[KnownStay]) -> None:
        """Call this once every row has been planned."""
        if not self.is_active:
            return
        live = [stay for stay in known if not stay.voided]
        attached = {stay.removal for stay in live}
        for stay in self.stays:
            if stay.removal and stay.removal not in attached and not stay.removal["voided_at"]:
                # Its row has turned out to tell of a removal that is stored twice.
                self.void_removal(stay.removal, self.finding_of.get(stay.removal["id"]))
        for own in by_unit(live).values():
            for one in own:
                if "id" in one.installation:
                    self.plan.change(Installation, one.installation, {"ended": bool(one.removal)})
            self._refuse_two_places([stay for stay in own if not stay.removal])
        (self.installations if self.source.kind == "installed" else self.removals).note_what_is_left()
        if self.source.kind != "installed" and self.lists_flying and self.source.options.complete:
            self.plan.held += self.installations.records.filter(voided_at=None, ended=False).count()

    def _refuse_two_places(self, flying: list[KnownStay]) -> None:
        """The later installation stands, unless only it has a row."""
        flying.sort(key=lambda stay: (not stay.claimed_by, stay.installation.get("installed_on") or date.min))
        for stay in flying[:-1]:
            if stay.claimed_by:
                reject_as_installed(self.plan, stay.claimed_by, flying[-1])


def _is_overtaken(stay: KnownStay, own: list[KnownStay]) -> bool:
    """Whether a unit cannot go back to an installation, because it has been on an aircraft since."""
    began = stay.installation.get("installed_on") or date.max
    others = [other for other in own if other is not stay and not other.voided]
    return any(not other.removal or (other.installation.get("installed_on") or date.min) > began for other in others)
