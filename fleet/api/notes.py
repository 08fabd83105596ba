from django import forms
from django.http import HttpResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.parsers import JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Collection, Strict, username, validated
from fleet.models import Note, Role
from fleet.verbs import notes
from fleet.web.access import actor_of
from fleet.web.attachments import attachment_response
from fleet.web.filters import Id, Moment


class NoteRequest(Strict):
    about = serializers.ChoiceField(sorted(notes.subject_models()))
    about_id = serializers.IntegerField(min_value=1, max_value=2**62)
    text = serializers.CharField(allow_blank=True, default="")
    file = serializers.FileField(required=False, help_text="Send a multipart form to attach one.")


class NoteSerializer(serializers.ModelSerializer):
    created_by = username("created_by")
    withdrawn_by = username("withdrawn_by")

    class Meta:
        model = Note
        fields = "__all__"


class NoteFilter(filters.FilterSet):
    about = filters.CharFilter()
    about_id = Id(min_value=0, max_value=2**62)
    standing = filters.BooleanFilter("withdrawn_at", "isnull")
    changed_since = Moment("updated_at", "gt", widget=forms.HiddenInput)


class Notes(Collection):
    queryset = Note.objects.select_related("created_by", "withdrawn_by")
    serializer_class = NoteSerializer
    filterset_class = NoteFilter
    parser_classes = [JSONParser, MultiPartParser]
    write_role = Role.MAINTENANCE

    @extend_schema(request=NoteRequest, responses={201: NoteSerializer})
    def create(self, request: Request) -> Response:
        """Add a note, a file or both to a record, an alert or a recommendation."""
        asked = validated(NoteRequest, request.data)
        if upload := asked.get("file"):
            notes.check_file_size(upload.size)
        file = (upload.name, upload.read()) if upload else None
        note = notes.add_note(asked["about"], asked["about_id"], asked["text"], actor_of(request), file)
        return Response(NoteSerializer(note).data, status.HTTP_201_CREATED)

    @extend_schema(responses={(200, "*/*"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        return attachment_response(int(pk))

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        return Response(NoteSerializer(notes.withdraw_note(self.get_object(), actor_of(request))).data)


routes = {"notes": Notes}
