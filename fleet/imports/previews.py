"""From a file to a plan and its report, for one kind of import. Nothing here writes a record."""

import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from fleet.common.progress import Progress, unwatched
from fleet.common.wording import counted
from fleet.imports.kinds import KINDS
from fleet.imports.layout import Layout, LayoutReport, layout_of
from fleet.imports.lookalikes import NOUNS, Lookalike, limits_left_behind, lookalikes, misspelt_serials, modified_units
from fleet.imports.options import Options
from fleet.imports.plan import ImportPlan
from fleet.imports.questions import Question, ask, require_answers
from fleet.imports.renamings import answered_keys, answered_names, rename, treat_as_stored
from fleet.imports.report import ImportReport, report_on
from fleet.imports.values import UnsoundKeys
from fleet.tabular import Table, limits, read_blocks

# A week's corrections void a few records. More than this count and this share together, or most of a small file's,
# is more likely a fault in the export.
USUAL_COUNT = 5
USUAL_SHARE = 0.1
FEWEST_ASKED = 3
# Is told how the file is read as soon as that is known, so that a page can show it even if the import then fails.
Onlooker = Callable[[LayoutReport], object]


def tables(kind: str, content: bytes, options: Options, block_cells: int | None = None) -> Iterator[Table]:
    long = kind == "readings"
    return read_blocks(
        content,
        expected=KINDS[kind].aliases | set(filter(None, options.columns.values())),
        sheet=options.sheet,
        spelling=options.spelling,
        score=KINDS[kind].sheet_score,
        block_cells=block_cells or (200_000 if long else sys.maxsize),
        max_rows=limits.MAX_READING_ROWS if long else limits.MAX_ROWS,
    )


def make_plan(
    kind: str, content: bytes, options: Options, progress: Progress = unwatched, onlooker: Onlooker | None = None
) -> tuple[ImportPlan, ImportReport]:
    progress(0.05, "Reading the file")
    blocks = tables(kind, content, options)
    first = next(blocks)
    layout = layout_of(kind, first, options)
    if onlooker:
        onlooker(layout.report())
    lines = content.count(b"\n") + 1

    def watched() -> Iterator[Table]:
        for table in chain([first], blocks):
            reached = table.rows[-1] if len(table) else 0
            progress(0.1 + 0.6 * min(reached / lines, 1), f"Checking {counted(reached, 'row')}")
            yield table

    plan = plan_for(layout, watched())
    progress(0.85, "Storing")
    return plan, report_on(plan, layout)


def plan_for(layout: Layout, blocks: Iterable[Table]) -> ImportPlan:
    require_answers(layout.questions)
    same = answered_names(layout.options)
    treat_as_stored(layout.names, same)
    try:
        plan = KINDS[layout.kind].plan(map(layout.source, blocks))
    except UnsoundKeys as fault:
        layout.give_up_keys(str(fault))
        plan = _plan_again(layout)
    # Readings are not kept in memory, and name what they add by themselves.
    if layout.kind != "readings":
        found = [
            one for one in lookalikes(plan, layout.source(layout.table)) if one.key not in answered_keys(layout.options)
        ]
        if proven := [one for one in found if one.is_proven]:
            treat_as_stored(layout.names, proven)
            same += proven
            plan = _plan_again(layout)
        plan.questions += [_about_name(one) for one in found if not one.is_proven]
        plan.notes += misspelt_serials(plan) + modified_units(plan) + limits_left_behind(plan)
    rename(plan, same)
    plan.questions += _about_voiding(plan, layout.options)
    plan.settle()
    return plan


def _plan_again(layout: Layout) -> ImportPlan:
    return KINDS[layout.kind].plan(iter([layout.source(layout.table)]))


def _about_name(found: Lookalike) -> Question:
    text = f"{found.new} is new, and looks like {found.old}. {found.why} Are they one {NOUNS[found.model]}?"
    return ask("name", text, word=found.key, guess=found.old)


def _about_voiding(plan: ImportPlan, options: Options) -> list[Question]:
    count = plan.count_vanished() + plan.cancelled * options.complete
    is_unusual = count > USUAL_COUNT + USUAL_SHARE * plan.held or (count >= FEWEST_ASKED and count > plan.held / 2)
    if not is_unusual or count <= options.may_void:
        return []
    text = (
        f"The file would void {count:,} of the source's {max(plan.held, count):,} records. It may be cut short, or"
        " filtered. If they have not really gone, import a whole file instead."
    )
    return [ask("voiding", text, guess=str(count), blocking=True)]
