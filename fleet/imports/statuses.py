"""Keeps with each unit where a list of units says that it is."""

from fleet.imports.register import Register
from fleet.imports.stay_rows import FileStay
from fleet.imports.values import MappedTable
from fleet.models import Component
from fleet.tabular.spelling import text_of, words_of

Listed = Component.Listed
# The first that has one of a status's words, or its words run together, stands.
STATUS_WORDS = {
    Listed.GONE: "scrap scrapped ber condemned sold lost destroyed disposed retired written writtenoff",
    Listed.SHOP: "repair inrepair atrepair underrepair repairing shop inshop workshop vendor atvendor supplier mro oem"
    " overhaul transit intransit unserviceable unsvc us quarantine quarantined",
    Listed.STORE: "store stores stored instore instores storage stock instock shelf warehouse spare spares serviceable"
    " svc available",
}


def _listed_as(text: str) -> str:
    words = {*words_of(text), "".join(words_of(text))}
    if {"not", "serviceable"} <= words:
        return Listed.SHOP
    return next((listed for listed, own in STATUS_WORDS.items() if not words.isdisjoint(own.split())), Listed.OFF)


def put_statuses(source: MappedTable, stays: list[FileStay], register: Register) -> None:
    if source.kind != "installed" or source.is_own_export or not source.has("status"):
        return
    plan = register.plan
    header = source.columns.get("status")
    texts = dict(zip(source.table.rows, source.table.cells(header), strict=True)) if header else {}
    # Of two rows for one unit, that which shows it installed stands.
    for stay in {one.unit: one for one in sorted(stays, key=lambda one: one.ended is False)}.values():
        row = stay.rows[0]
        if (unit := register.components.get(stay.unit)) and row not in plan.rejected:
            listed = Listed.INSTALLED if stay.ended is False else _listed_as(text_of(texts.get(row, "")))
            if changes := plan.differences(Component, unit, {"listed_as": str(listed)}):
                plan.record(row, plan.change(Component, unit, changes))
                register.touch(stay.unit[0])
