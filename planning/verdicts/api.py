from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.programme import refresh as programme
from fleet.models import Part, Role
from planning.follow_up.totals import fleet_savings
from planning.verdicts import survey
from planning.verdicts.digest import DIGEST, TYPICAL_RATIO
from planning.verdicts.rows import mark_out_of_date, part_rows


class PartDecision(serializers.Serializer):
    recommendation = serializers.IntegerField(source="pk")
    status = serializers.CharField()
    headline = serializers.CharField()
    decided_by = serializers.CharField(source="decided_by.username")
    decided_at = serializers.DateTimeField()
    reason = serializers.CharField()
    records_as_of = serializers.DateTimeField(allow_null=True, help_text="When its analysis read the records.")


class PartVerdict(serializers.Serializer):
    part = serializers.CharField(source="number")
    description = serializers.CharField()
    removals = serializers.IntegerField(allow_null=True, help_text="In the last twelve months, as is the MTBUR.")
    unscheduled = serializers.IntegerField(allow_null=True)
    mtbur = serializers.FloatField(allow_null=True)
    mtbur_unit = serializers.CharField()
    mtbur_is_low = serializers.BooleanField(
        help_text="Installed units' flying is missing, so the true MTBUR is higher."
    )
    population = serializers.CharField(allow_null=True, help_text="The units that were fitted, if not all of them.")
    wear = serializers.CharField(allow_null=True, help_text="wears-out, random, early or unknown.")
    shape = serializers.FloatField(allow_null=True)
    failures = serializers.IntegerField(allow_null=True)
    evidence = serializers.CharField(source="grade", allow_null=True)
    out_of_date = serializers.BooleanField(help_text="Something that its analysis read has changed since.")
    narrowed_to = serializers.CharField(allow_null=True, help_text="The choice of records, if it leaves units out.")
    policy = serializers.CharField()
    flagged = serializers.BooleanField(source="is_flagged", help_text="A rule in force needs another look.")
    decision = PartDecision(allow_null=True, help_text="The latest on its policy.")
    on_typed_costs = serializers.BooleanField(help_text="The saving rests on costs that are not the part's own.")
    needs_costs = serializers.BooleanField(allow_null=True)
    needs_failure_share = serializers.BooleanField(allow_null=True, help_text="Advice waits for the part's own.")
    break_even_share = serializers.FloatField(allow_null=True, help_text="That advice pays above this failure share.")
    recommendation = serializers.IntegerField(allow_null=True, help_text="The id of the one that is open.")
    yearly_saving = serializers.FloatField(allow_null=True)
    possible_share = serializers.FloatField(
        allow_null=True, help_text=f"Without costs: the saving if a failure costs {TYPICAL_RATIO} planned replacements."
    )


class SavedByDecisions(serializers.Serializer):
    saved = serializers.FloatField(help_text="Against the policies that they replaced. Negative for a loss.")
    bounds = serializers.ListField(child=serializers.FloatField(), help_text="The sum of each part's 90% bounds.")
    unpriced = serializers.IntegerField(help_text="Decisions that are left out, since they promised no sum of money.")


class FleetVerdicts(serializers.Serializer):
    decisions = SavedByDecisions(allow_null=True, help_text="Of the whole fleet. A part's are in its follow-up.")
    behind = serializers.BooleanField(help_text="Analysis is under way, so ask again.")
    parts = PartVerdict(many=True)


class Verdicts(viewsets.ViewSet):
    answers_with_one = True
    write_role = Role.RELIABILITY

    @extend_schema(responses=FleetVerdicts, operation_id="verdicts")
    def list(self, request: Request) -> Response:
        """Every part, with those that have most to gain first."""
        behind = [survey.under_way(), DIGEST.catch_up(), programme.catch_up().behind]
        rows = part_rows(Part.objects.all())
        mark_out_of_date(rows)
        return Response(FleetVerdicts({"behind": any(behind), "decisions": fleet_savings(), "parts": rows}).data)


routes = {"verdicts": Verdicts}
