from ipaddress import ip_address

from django.conf import settings
from django.http import HttpRequest, HttpResponsePermanentRedirect
from django.middleware import common


class SameRequestRedirect(HttpResponsePermanentRedirect):
    status_code = 308


class CommonMiddleware(common.CommonMiddleware):
    # After a 301, a client turns its POST into a GET, and takes the list that comes back for success.
    response_redirect_class = SameRequestRedirect

    def process_request(self, request: HttpRequest) -> HttpResponsePermanentRedirect | None:
        # A load balancer asks by address, not by the site's name.
        return None if request.path == "/healthz" else super().process_request(request)


def client_address(request: HttpRequest) -> str | None:
    """Behind the proxy every request has the proxy's address. It adds the client's last, after any that were forged."""
    forwarded = request.headers.get("X-Forwarded-For", "") if settings.SECURE_PROXY_SSL_HEADER else ""
    try:
        return str(ip_address(forwarded.rpartition(",")[2].strip()))
    except ValueError:
        return request.META.get("REMOTE_ADDR")
