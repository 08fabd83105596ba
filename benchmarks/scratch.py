"""A throw-away site for the benchmarks that go through stored records, and their tables."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import django

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


def open_site(*, keep_database_url: bool = False) -> None:
    folder = tempfile.mkdtemp(prefix="onwing-benchmark-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ |= {"ONWING_DATA_DIR": folder, "DJANGO_SETTINGS_MODULE": "onwing.settings"}
    if not keep_database_url:
        os.environ.pop("DATABASE_URL", None)
    django.setup()
    from fleet.storage.database import ensure_migrated

    ensure_migrated()


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [headers, ["---"] * len(headers), *rows]
    print(f"\n### {title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n", flush=True)
