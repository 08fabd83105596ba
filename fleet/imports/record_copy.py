"""Creates, corrects and voids the records of an import in which a row is one record."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date

from fleet.common.batching import batches
from fleet.imports.plan import CREATED, OUTCOMES, UNCHANGED, Draft, ImportPlan
from fleet.imports.source_copy import ALL_DATES, DESCRIPTIONS, ExportPeriod, Marks, SourceCopy
from fleet.imports.values import MappedTable, Values
from fleet.models import Removal
from fleet.models.base import Sourced
from fleet.models.stays import LINKS
from fleet.records import rules
from fleet.records.names import NAME_FIELDS
from fleet.records.owners import dependants

Rule = Callable[[Values, date], rules.Faults]


class RecordCopy(SourceCopy):
    def __init__(self, source: MappedTable, plan: ImportPlan, model: type[Sourced], rows: Mapping[int, Values]) -> None:
        """`rows` have their values under the file's names, and a "day" if that is not among them."""
        marks = DESCRIPTIONS[model].marks
        self.rows: dict[int, Marks] = {
            row: {name: values.get(name, values.get(path)) for name, path in marks.items()}
            for row, values in rows.items()
        }
        period = ExportPeriod.spanning(own["day"] for own in self.rows.values()) if "day" in marks else ALL_DATES
        super().__init__(source, plan, model, (values.get("source_id") for values in rows.values()), period)
        self.found = {row: draft for row, values in rows.items() if (draft := self.keyed.get(values.get("source_id")))}
        self.doubt_keys([(self.rows[row], draft) for row, draft in self.found.items()])
        self.blank = self.blanks(source.columns)

    def match_the_rest(self, matched: Mapping[int, Draft | None], *ways: Sequence[str]) -> None:
        """In a complete export, a row that is new and a record that has vanished may be one that was corrected."""
        if not self.is_complete:
            return
        taken = set(matched.values())
        vanishing = [draft for draft in self.live() if draft not in taken and self.is_vanishing(draft)]
        for drafts, by in [(self.gone(), tuple(self.description.marks)), *((vanishing, way) for way in ways)]:
            rest = {row: marks for row, marks in self.rows.items() if not (matched.get(row) or row in self.found)}
            self.found |= self.best_matches(rest, drafts, by, needs=by if drafts is vanishing else ())

    def record_for(self, row: int, values: Values, alike: Draft | None) -> Draft | None:
        """The stored record that the row is about. `alike` is the one that it would be if there were no keys."""
        if row in self.found:
            return self.found[row]
        return alike if alike and ("id" not in alike or self.is_free(alike, values.get("source_id"))) else None

    def put(
        self, rule: Rule, row: int, values: Values, alike: Draft | None, owner: Callable[[], Values] = dict
    ) -> Draft | None:
        """Create or change a record, and return it if the row made a difference. `owner` gives its relations."""
        plan = self.plan
        stored = self.record_for(row, values, alike)
        key = values.get("source_id")
        values = {name: value for name, value in values.items() if name != "source_id"}
        if stored and "id" in stored and self.was_voided_here(stored):
            self.overrule(stored)
            plan.record(row, UNCHANGED)
            return None
        if stored:
            values.pop("confirmed_on", None)
        changes = plan.differences(self.model, stored, self.blank | values) if stored else values
        faults = rule({**(stored or {}), **changes}, plan.today)
        if fault := next(faults, None) or next(rules.change_of_unit(stored or {}, changes), None):
            plan.reject([row], self.source.explain(*fault))
            return None
        if alike and alike is not stored and self._stays(alike):
            advice = "Merge the two" if self.model in NAME_FIELDS else "Void one of the two"
            plan.reject([row], f"Its key belongs to one record, and another already says what it says. {advice} first.")
            return None
        if stored is None:
            plan.record(row, CREATED)
            return plan.create(self.model, values | owner() | ({"source_id": key} if key else {}))
        if row in self.found:
            changes |= plan.differences(self.model, stored, owner())
        outcome = max(plan.revive(self.model, stored), plan.change(self.model, stored, changes), key=OUTCOMES.index)
        self.adopt(stored, key)
        plan.record(row, outcome)
        return None if outcome == UNCHANGED else stored

    def _stays(self, draft: Draft) -> bool:
        """Whether a record keeps the name or the day that a row wants for another."""
        is_moving = self.keyed.get(draft.get("source_id")) is draft
        return not (self.description.may_repeat or is_moving or self.is_vanishing(draft))

    def void_vanished(self) -> None:
        """Call this once every row has been put."""
        vanished = {draft["id"]: draft for draft in self.live() if self.is_vanishing(draft)}
        used: set[int] = set()
        for user, field in dependants(self.model):
            if user is Removal and field.name in LINKS:
                for removal in self.plan.load(Removal.objects.all(), field.name, vanished):
                    self.plan.change(Removal, removal, {field.attname: None})
            else:
                for batch in batches(vanished):
                    used.update(user.objects.filter(**{f"{field.name}__in": batch}).values_list(field.name, flat=True))
        for pk, draft in vanished.items():
            if pk not in used:
                self.void(draft)
        if used:
            names = ", ".join(sorted(next(iter(self.marks(vanished[pk]).values())) for pk in used)[:10])
            self.plan.notes.append(
                f"Not in the file, but kept because they have records: {len(used):,}, such as {names}."
            )
        self.note_what_is_left()
