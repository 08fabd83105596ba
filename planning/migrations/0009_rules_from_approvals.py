from collections import defaultdict

from django.db import migrations

# The sort of rule and the label of each kind of policy that earlier releases had. Any other came from a drop-in module.
KINDS = {
    "interval": ("interval", "Replacement interval"),
    "interval-by-group": ("groups", "Intervals by operator or type"),
    "threshold": ("condition", "Condition threshold"),
    "critical-zone": ("condition", "Critical zone"),
    "hazard-limit": ("condition", "Hazard limit"),
    "repair-rule": ("repair", "Repair-or-replace rule"),
}
TYPED_OVER = "The part's interval was changed."


def _approved_rules(PolicyRule, part, approvals):
    """Each approval ended the one before. A typed interval ends only an approved interval, and no other rule."""
    for approval, successor in zip(approvals, [*approvals[1:], None], strict=True):
        sets_interval = approval.kind not in KINDS and part.interval and part.interval == approval.approved_value
        slot, label = KINDS.get(approval.kind) or ("interval" if sets_interval else "condition", approval.kind)
        rule = PolicyRule(part=part, slot=slot, label=label, value=approval.approved_value, unit=approval.unit)
        rule.recommendation = approval
        rule.decided_by_id = approval.decided_by_id
        rule.reason = approval.reason
        rule.decided_at = rule.began_at = rule.updated_at = approval.decided_at
        if not approval.in_force:
            rule.ended_at = successor.decided_at if successor else approval.updated_at
            rule.end_reason = f"Recommendation {successor.pk} took its place." if successor else ""
        elif slot == "interval" and part.interval != approval.approved_value:
            rule.ended_at = part.updated_at
            rule.end_reason = TYPED_OVER
        yield rule


def _typed_rules(PolicyRule, part, changes, approved):
    """The part's history says which intervals it has had, and who gave them."""
    first = changes[0].before["interval"] if changes else part.interval
    given = [(first, part.created_at, part.created_by_id, "")]
    given += [(change.after["interval"], change.at, change.by_id, change.reason) for change in changes]
    if given[-1][0] != part.interval:
        given.append((part.interval, part.updated_at, None, ""))
    is_held = any(rule.slot == "interval" and not rule.ended_at for rule in approved)
    by_approval = tuple(f"Recommendation {rule.recommendation.pk} approved." for rule in approved)
    for (value, at, user_id, reason), later in zip(given, [*given[1:], None], strict=True):
        if value and not (reason.startswith(by_approval) if later else is_held):
            rule = PolicyRule(part=part, slot="interval", value=value, unit=part.life_unit, reason=reason)
            rule.decided_by_id = user_id
            rule.decided_at = rule.began_at = rule.updated_at = at
            if later:
                _, rule.ended_at, rule.ended_by_id, _ = later
                rule.end_reason = TYPED_OVER
            yield rule


def make_rules(apps, schema_editor):
    database = schema_editor.connection.alias
    PolicyRule = apps.get_model("planning", "PolicyRule")
    recommendations = apps.get_model("planning", "Recommendation").objects.using(database)
    approvals = defaultdict(list)
    for approval in recommendations.filter(status="approved", component=None).order_by("decided_at", "pk"):
        if approval.kind in KINDS or approval.in_force:
            approvals[approval.part_id].append(approval)
    changes = defaultdict(list)
    recounted_at = {}
    for change in (
        apps.get_model("fleet", "Change").objects.using(database).filter(record_type="fleet.part").order_by("pk")
    ):
        if "interval" in change.after:
            changes[change.record_id].append(change)
        if "life_unit" in change.after:
            recounted_at[change.record_id] = change.at

    rules = []
    for part in apps.get_model("fleet", "Part")._base_manager.using(database).order_by("pk"):
        approved = list(_approved_rules(PolicyRule, part, approvals[part.pk])) if approvals[part.pk] else []
        typed = list(_typed_rules(PolicyRule, part, changes[part.pk], approved))
        for rule in typed:
            # The history does not say which unit an interval was in before the part was last recounted.
            if rule.ended_at and part.pk in recounted_at and rule.ended_at <= recounted_at[part.pk]:
                rule.unit = ""
        rules += sorted([*approved, *typed], key=lambda rule: rule.began_at)
    PolicyRule.objects.using(database).bulk_create(rules, batch_size=500)
    typed_over = [rule.recommendation_id for rule in rules if rule.recommendation_id and rule.end_reason == TYPED_OVER]
    recommendations.filter(pk__in=typed_over).update(in_force=False)

    for advice in recommendations.filter(status="open", component=None).select_related("run").defer("run__result"):
        if any(advice.run.parameters.get(name) for name in ("preventive_cost", "corrective_cost")):
            advice.on_typed_costs = True
            advice.headline += " Its costs were typed, and are not the part's own."
            advice.save(update_fields=["on_typed_costs", "headline"])


class Migration(migrations.Migration):
    dependencies = [("planning", "0008_policy_rules")]

    operations = [migrations.RunPython(make_rules, migrations.RunPython.noop)]
