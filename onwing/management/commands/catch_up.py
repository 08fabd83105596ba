from typing import Any

from analytics.programme import nightly
from fleet.common.wording import counted
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated


class Command(UserCommand):
    help = "Work out again, now, whatever new records have made out of date, as the worker does each night."

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        job, redone = nightly.refresh_all(wait=True)
        self.stdout.write(f"The programme's refresh is {job.status}. Redone: {counted(len(redone), 'run')}.")
