import os

from django.conf import settings
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "onwing.settings")
application = get_wsgi_application()

# A server's threads then share the system's copy of a SQLite file, and a page that scans a large table takes a quarter
# less time. Workers and commands gain little by it, and would seem to use as much memory as the file is large.
if "init_command" in (options := settings.DATABASES["default"].get("OPTIONS", {})):
    options["init_command"] += " PRAGMA mmap_size=2000000000;"
