"""From a file to a plan and its report, for one kind of import. Nothing here writes a record."""

import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from fleet.common.progress import Progress, unwatched
from fleet.common.wording import counted
from fleet.imports.kinds import KINDS
from fleet.imports.layout import Layout, LayoutReport, layout_of
from fleet.imports.options import Options
from fleet.imports.plan import ImportPlan
from fleet.imports.questions import require_answers
from fleet.imports.report import ImportReport, report_on
from fleet.tabular import Table, limits, read_blocks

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
    plan = KINDS[layout.kind].plan(map(layout.source, blocks))
    plan.settle()
    return plan
