"""The programme on a large simulated fleet: python -m benchmarks.programme_speed [STAYS]

With DATABASE_URL set it fills that database, which must be empty.
"""

import sys
import time
from datetime import date

import numpy as np

from benchmarks.scratch import open_site, table

AIRCRAFT, PARTS, STAYS_IN_A_ROW = 500, 2000, 5
FIRST, LAST = date(2016, 1, 1).toordinal(), date(2025, 12, 31).toordinal()
PAGES = (
    "/programme/",
    "/programme/?level=ata_chapter&months=3",
    "/programme/trend/?name=P7",
    "/parts/7/programme/",
    "/alerts/",
    "/reports/draft/",
    "/api/v1/programme/figures/",
    "/api/v1/alerts/",
)


def insert(model: type, count: int, **columns: object) -> None:
    """Straight into the table: the import has a benchmark of its own."""
    from django.db import connection, transaction

    blank = model(created_at="2026-01-01 00:00:00", updated_at="2026-01-01 00:00:00", created_via="simulation")
    values = {field.column: getattr(blank, field.attname) for field in model._meta.fields}
    values |= {"id": np.arange(count) + 1, **columns}
    values = {name: value for name, value in values.items() if value is not None}
    lists = [value.tolist() if isinstance(value, np.ndarray) else [value] * count for value in values.values()]
    names = ", ".join(map(connection.ops.quote_name, values))
    with transaction.atomic(), connection.cursor() as cursor:
        statement = f"INSERT INTO {model._meta.db_table} ({names}) VALUES ({', '.join(['%s'] * len(values))})"
        cursor.executemany(statement, zip(*lists, strict=True))


def dates(days: np.ndarray) -> np.ndarray:
    return (days.ravel() - date(1970, 1, 1).toordinal()).astype("datetime64[D]").astype(str)


def labels(prefix: str, numbers: np.ndarray) -> np.ndarray:
    return np.char.add(prefix, numbers.astype(str))


def fill(stays: int) -> None:
    from fleet.models import Aircraft, Component, Installation, Part, Removal, Utilisation

    if Part.with_voided.exists():
        sys.exit("The database is not empty.")
    random, fleet, parts = np.random.default_rng(0), np.arange(AIRCRAFT) + 1, np.arange(PARTS) + 1
    named = {"registration": labels("A", fleet), "aircraft_type": labels("T", fleet % 5)}
    insert(Aircraft, AIRCRAFT, **named, records_changed_at="2026-01-01 00:00:00")
    days = np.tile(np.linspace(FIRST, LAST, 121).round().astype(int), AIRCRAFT)
    totals = {"hours": 9.0 * (days - FIRST), "cycles": 4.0 * (days - FIRST)}
    insert(Utilisation, len(days), aircraft_id=fleet.repeat(121), date=dates(days), **totals)
    insert(Part, PARTS, number=labels("P", parts), ata_chapter=labels("", 21 + parts % 40), replacement_cost=1000.0)
    place = np.arange(stays) // STAYS_IN_A_ROW
    insert(Component, stays, part_id=1 + place * PARTS // (place[-1] + 1), serial=labels("S", np.arange(stays)))
    began = np.sort(random.integers(FIRST, LAST, (stays // STAYS_IN_A_ROW, STAYS_IN_A_ROW)))
    began[:, 0] = FIRST
    ended = np.arange(stays) % STAYS_IN_A_ROW < STAYS_IN_A_ROW - 1
    placed = {"aircraft_id": 1 + place % AIRCRAFT, "installed_on": dates(began), "ended": ended}
    insert(Installation, stays, component_id=np.arange(stays) + 1, **placed)
    removed = {"installation_id": np.flatnonzero(ended) + 1, "removed_on": dates(began[:, 1:])}
    insert(Removal, int(ended.sum()), **removed, removal_type="unscheduled", delay_minutes=10.0)


def main(stays: int) -> None:
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext
    from knox.models import AuthToken

    from analytics.programme import refresh
    from fleet import ledger
    from fleet.models import Part, User

    fill(stays)
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
    rows = []
    for name in ("Refresh, every part", "Refresh, one part changed"):
        with ledger.writing() as now:
            Part.objects.filter(pk=7).update(records_changed_at=now)
        started = time.perf_counter()
        job = refresh.start(None, wait=True)
        assert job.status == "finished", job.error
        rows.append([name, f"{time.perf_counter() - started:.1f} s", ""])
    user = User.objects.create_user("reader")
    client = Client(headers={"Host": "localhost", "Authorization": f"Token {AuthToken.objects.create(user)[1]}"})
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    for address in PAGES:
        seconds = []
        for _ in range(5):
            with CaptureQueriesContext(connection) as queries:
                started = time.perf_counter()
                assert client.get(address).status_code == 200, address
                seconds.append(time.perf_counter() - started)
        rows.append([f"`{address}`", f"{1000 * np.median(seconds):.0f} ms", len(queries)])
    table(
        f"{AIRCRAFT} aircraft, {PARTS:,} parts, {stays:,} stays, on {connection.vendor}", ["", "Time", "Queries"], rows
    )


if __name__ == "__main__":
    open_site(keep_database_url=True)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
