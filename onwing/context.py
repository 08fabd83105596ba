from typing import Any

from django.conf import settings
from django.http import HttpRequest

from onwing.demo import filling


def site_features(request: HttpRequest) -> dict[str, Any]:
    """Tells every template what this installation has turned on."""
    return {"filling": filling.latest(), "sign_on": bool(settings.SIGN_ON), "sends_mail": bool(settings.EMAIL_HOST)}
