from typing import Any

from django.core.management.base import CommandError

from analytics.derived import nightly
from fleet.common.wording import counted
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated


class Command(UserCommand):
    help = "Work out again, now, whatever new records have made out of date, as the worker does each night."

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        job, redone = nightly.refresh_all(wait=True)
        if job.status != job.Status.FINISHED:
            raise CommandError(job.error or f"The refresh is {job.status}.")
        self.stdout.write(f"The programme's refresh is finished. Redone: {counted(len(redone), 'run')}.")
