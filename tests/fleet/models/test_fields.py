import json

from django.apps import apps
from django.db.models import JSONField

from analytics.models import Run
from fleet.models.fields import OrderedJSON


def test_a_result_reads_back_as_it_was_written(db):
    result = {"parameters": {"shape": 2.0, "scale": 1e30}, "a": [None, {"long name": 1, "b": "é"}]}
    Run.objects.create(method="life", result=result), Run.objects.create(method="life")
    assert json.dumps(Run.objects.get(result__isnull=False).result) == json.dumps(result)
    assert Run.objects.get(result__isnull=True).result is None


def test_only_a_recommendation_keeps_json_in_no_order():
    fields = [field for model in apps.get_models() for field in model._meta.fields if isinstance(field, JSONField)]
    assert {field.model.__name__ for field in fields if not isinstance(field, OrderedJSON)} == {"Recommendation"}
