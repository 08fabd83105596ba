from concurrent.futures import ThreadPoolExecutor

from django.db import connection
from django.utils import timezone

from analytics.models.programme import ProgrammeRefresh
from analytics.programme import refresh
from fleet.models import Aircraft
from fleet.storage import jobs
from tests.support import load, make


def test_it_reports_progress_while_somebody_else_saves(transactional_db, monkeypatch):
    monkeypatch.setattr(refresh, "OWNERS_AT_ONCE", 2)
    rows = [f"P{number},A,G-ABCD,2024-01-01,2024-06-01,U,900" for number in range(5)]
    load("removals", "\n".join(["pn,sn,ac,installed_on,removed_on,removal_type,tsi", *rows]))
    job = ProgrammeRefresh.objects.create(queued_at=timezone.now())
    saved = []

    def save_elsewhere():
        saved.append(make(Aircraft, registration=f"G-{len(saved)}"))
        connection.close()

    def progress(share, step):
        if step == "Adding up":
            with ThreadPoolExecutor(1) as other:
                other.submit(save_elsewhere).result()
            jobs.rows_of(job).update(progress=share)

    refresh.work(job, progress)
    assert len(saved) == 5
