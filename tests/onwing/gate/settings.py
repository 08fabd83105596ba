from onwing.settings import *  # noqa: F403
from onwing.settings import INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "tests.onwing.gate"]
