from fleet.models import Finding
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import add, correct, stated


def record_finding(finding: Finding, actor: Actor) -> Finding:
    """Store what the shop found. It takes the place of a pending finding."""
    with ledger.writing():
        if pending := Finding.objects.filter(removal=finding.removal_id, outcome=Finding.Outcome.PENDING).first():
            # Where the unit went, and when, may have been logged only while it was pending.
            finding.shop = finding.shop or pending.shop
            finding.received_on = finding.received_on or pending.received_on
            return correct(pending, stated(finding), "The shop reported", actor)
        if (earlier := Finding.objects.filter(removal=finding.removal_id).first()) and _says_no_more(finding, earlier):
            return earlier
        return add(finding, actor)


def _says_no_more(finding: Finding, stored: Finding) -> bool:
    """Whether it is a retry of one that took over its shop and date in from a pending finding."""
    taken_over = {name: getattr(stored, name) for name in ("shop", "received_on") if not getattr(finding, name)}
    return stated(finding) | taken_over == stated(stored)
