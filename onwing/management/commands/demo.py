from django.conf import settings
from django.core.management.base import CommandError

from onwing.demo import build
from onwing.management.commands import serve


class Command(serve.Command):
    help = "Serve a simulated fleet, in a database of its own."

    def prepare(self) -> list[str]:
        if not settings.DEMO:
            raise CommandError("Start the demo as `onwing demo`, which gives it a database of its own.")
        build.ensure_built(self.stdout.write)
        logins = [f"  {name:<10} password {password}   ({role})" for name, password, role in build.new_logins()]
        return ["The fleet is simulated. Sign in as:", *logins]
