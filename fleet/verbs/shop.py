from fleet.models import Finding
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import add, correct, stated


def record_finding(finding: Finding, actor: Actor) -> Finding:
    """Store what the shop found. It takes the place of a pending finding."""
    with ledger.writing():
        if pending := Finding.objects.filter(removal=finding.removal_id, outcome=Finding.Outcome.PENDING).first():
            return correct(pending, stated(finding), "The shop reported", actor)
        return add(finding, actor)
