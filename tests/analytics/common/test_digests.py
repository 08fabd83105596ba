from datetime import date, timedelta
from functools import partial

import pytest
from django.forms.models import model_to_dict

from analytics.common import digests
from analytics.history import service
from analytics.models.digests import Flaw
from analytics.programme import refresh as programme
from analytics.quality.detection import flaws_of_part
from fleet.models import Part
from planning.due.items import DIGEST
from planning.models.due import DueItem
from tests.support import install, make, remove


@pytest.mark.parametrize("refresh", [DIGEST.refresh_all, partial(programme.start, None, wait=True, with_digests=True)])
def test_one_reading_serves_every_digest_of_the_parts(aircraft, monkeypatch, refresh):
    for number, unit in (("A", "hours"), ("B", "cycles"), ("C", "days")):
        make(Part, number=number, life_unit=unit, mandatory_limit=100)
        install("ON", date(2023, 1, 1) + timedelta(len(unit)), part=number)
        remove("OFF", "2022-01-01", part=number, hours_since_install=0)
    readings = []
    read_stays = service.read_stays
    monkeypatch.setattr(service, "read_stays", lambda stays: readings.append(stays) or read_stays(stays))
    refresh()
    assert len(readings) == 1
    assert not [name for name, digest in digests.digests().items() if digest.reading and digest.stale()]

    parts = Part.objects.order_by("pk")
    for model, alone in ((Flaw, flaws_of_part), (DueItem, DIGEST.rows_of)):
        expected = [model_to_dict(row, exclude=["id"]) for part in parts for row in alone(part)]
        assert len(expected) >= 3
        assert [model_to_dict(row, exclude=["id"]) for row in model.objects.order_by("part", "pk")] == expected
