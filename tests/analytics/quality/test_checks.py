from analytics.derived import digests
from analytics.models.digests import DigestRefresh
from analytics.quality import checks as quality
from fleet import verbs
from fleet.models import Removal
from fleet.storage import jobs
from tests.support import SYSTEM, load

UNTIDY = """ac,pos,pn,sn,doi,red,tty,tsi,tsn,finding
G-ABCD,,PUMP,SOUND,2020-02-01,2020-03-01,U,,,confirmed
G-ABCD,,PUMP,ZERO,2020-02-01,2020-02-01,U,,,
G-EFGH,,PUMP,UNKNOWN,2020-02-01,2020-03-01,U,,,
G-EFGH,,PUMP,AGELESS,2020-02-01,,,,,
G-ABCD,,PUMP,TWICE,2020-02-01,2020-05-01,U,,900,
G-ABCD,,PUMP,TWICE,2020-04-01,2020-06-01,U,,800,
G-ABCD,,PUMP,WAITING,2020-02-01,2020-03-01,U,,,pending
G-ABCD,1,PUMP,FIRST,2020-02-01,,,,,
G-ABCD,1,PUMP,SECOND,2020-03-01,,,,,
"""


def test_each_check_finds_its_records_and_no_others(aircraft, page_as, api_as):
    load("removals", UNTIDY)
    load("utilisation", "ac,date,hours\nG-ABCD,2024-02-01,15000")
    items = api_as("viewer").get("/api/v1/quality-items/?part=pump").json()["results"]
    assert sorted((item["check_name"], item["record"]) for item in items) == [
        ("ages", "S/N TWICE off G-ABCD"),
        ("overlap", "S/N TWICE on G-ABCD"),
        ("pending", "Finding on S/N WAITING"),
        ("position", "S/N FIRST on G-ABCD 1"),
        ("position", "S/N SECOND on G-ABCD 1"),
        ("totals", "G-ABCD on 1 Feb 2024"),
        ("unknown-age", "S/N AGELESS on G-EFGH"),
        ("unknown-age", "S/N UNKNOWN off G-EFGH"),
        ("zero-age", "S/N ZERO off G-ABCD"),
    ]
    assert not quality.flaws("OTHER").exists()


def test_correcting_the_linked_record_clears_the_item(aircraft, page_as):
    load("removals", UNTIDY)
    client, removal = page_as("viewer"), Removal.objects.get(installation__component__serial="ZERO")
    assert removal.get_absolute_url() in client.get("/quality/?check=zero-age").text
    verbs.correct(removal, {"hours_since_install": 3}, "From the tech log", SYSTEM)
    assert "None found" in client.get("/quality/?check=zero-age").text


def test_many_changes_go_to_the_worker_and_the_page_says_so(aircraft, page_as, monkeypatch):
    monkeypatch.setattr(digests, "ON_THE_SPOT", 0)
    load("removals", UNTIDY)
    client = page_as("viewer")
    assert all("may be incomplete" in client.get("/quality/").text for _ in range(2))
    assert DigestRefresh.objects.count() == 1
    for job in DigestRefresh.objects.all():
        jobs.run_now(job)
    page = client.get("/quality/").text
    assert "may be incomplete" not in page
    assert "S/N ZERO" in page
