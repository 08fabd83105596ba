"""What the pages and the API call "in force" is what the due list follows."""

from django.db.models import Q
from django.utils import timezone

from fleet.models import Installation, Limit, Part
from planning.due.items import DIGEST
from planning.due.visits import still_due
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.models.rules import PolicyRule
from planning.verdicts.rows import part_rows


def assert_every_unit_under_a_limit_or_policy_is_listed():
    """This goes by the records alone, so no judgement of the service history can excuse a unit."""
    rules = [rule for rule in PolicyRule.objects.all() if rule.state == "in force"]
    with_policy = [rule.part_id for rule in rules if rule.slot != "interval" or rule.value]
    limited = Q(pk__in=Limit.objects.values("part")) | Q(mandatory_limit__gt=0) | Q(interval__gt=0)
    parts = Part.objects.filter(limited | Q(pk__in=with_policy)).exclude(pk__in=DIGEST.stale().values("pk"))
    installed = Installation.objects.filter(ended=False, component__part__in=parts)
    in_service = installed.exclude(aircraft__retired_on__lte=timezone.localdate())
    # A unit in an assembly that is on the shelf rests with it.
    in_service = in_service.exclude(parent__isnull=False, aircraft=None)
    missing = in_service.exclude(component__in=still_due().values("installation__component"))
    assert not missing, f"Not on the due list: {list(missing)}"
    assert not DueItem.objects.filter(why="")


def assert_the_due_list_follows_the_rules_in_force():
    names = {row.pk: row.policy for row in part_rows(Part.objects.all())}
    rules = list(PolicyRule.objects.filter(ended_at=None, part__voided_at=None, task=None))
    in_force = [rule for rule in rules if rule.state == "in force"]
    approved = Recommendation.objects.filter(in_force=True, part__voided_at=None, task=None)
    assert {one.pk for one in approved} == {rule.recommendation_id for rule in in_force} - {None}
    assert all(str(rule) in names[rule.part_id] for rule in in_force if rule.value)
    intervals = {rule.part_id: rule.value for rule in in_force if rule.slot == "interval" and rule.value}
    assert intervals == dict(Part.objects.exclude(interval=None).values_list("pk", "interval"))

    for rule in PolicyRule.objects.filter(ended_at=None, slot="interval", part=None):
        assert rule.state != "in force" or rule.value == rule.task.interval

    current = DueItem.objects.exclude(Q(part__in=DIGEST.stale().values("pk")) | Q(cause=DueItem.Cause.LIMIT))
    for item in current.filter(recommendation__component=None).exclude(recommendation__kind="trial"):
        own = [rule for rule in rules if rule.part_id == item.part_id and not rule.awaits_stages]
        source = next((rule for rule in own if rule.recommendation_id == item.recommendation_id), None)
        # A unit that waits in a phase-in is still held to the interval that was replaced.
        assert source or any(str(item.pk) in rule.phase_in for rule in own), item.why
        if source and source.effective_on and item.due_on:
            assert item.due_on >= source.effective_on, item.why
    for part_id, interval in intervals.items():
        stays_in_force = not any(rule.part_id == part_id and rule.state == "coming" for rule in rules)
        for item in current.filter(part=part_id, left__isnull=False) if stays_in_force else ():
            assert item.left <= interval or "trial" in item.why, item.why
