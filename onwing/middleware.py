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
