from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Collection, Strict, username, validated
from fleet.models import Role
from fleet.web.access import actor_of
from planning.checks.settings import SETTING_FIELDS, change_settings
from planning.models.work import PlanSettings


class PlanSettingsSerializer(Strict, serializers.ModelSerializer):
    aircraft_type = serializers.CharField(max_length=60, allow_blank=True, default="")
    updated_by = username("updated_by")

    class Meta:
        model = PlanSettings
        fields = ["id", "aircraft_type", *SETTING_FIELDS, "updated_by", "updated_at"]
        read_only_fields = ["updated_at"]


class PlanSettingsList(Collection):
    queryset = PlanSettings.objects.select_related("updated_by").order_by("pk")
    serializer_class = PlanSettingsSerializer
    filter_backends = ()
    write_role = Role.PLANNER

    @extend_schema(responses={200: PlanSettingsSerializer})
    def create(self, request: Request) -> Response:
        """Change the settings of an aircraft type, or with none the fleet's. What is left out stays as it was."""
        values = validated(PlanSettingsSerializer, request.data)
        changed = change_settings(values.pop("aircraft_type"), values, actor_of(request))
        return Response(PlanSettingsSerializer(changed).data)


routes = {"plan-settings": PlanSettingsList}
