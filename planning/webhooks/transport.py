"""One POST, within a time limit.

This uses http.client because requests limits only each read, so a receiver that trickles could hold it for ever.
"""

import http.client
import re
import socket
import threading
import time
from contextlib import closing, suppress
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError

from fleet.common.version import __version__

TIMEOUT_SECONDS = 15.0
CONNECTIONS = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}
HEADERS = {"Content-Type": "application/json", "User-Agent": f"OnWing/{__version__}"}


class NoReply(Exception):
    """Its text says why, and quotes nothing that the receiver sent."""


def check_url(url: str) -> None:
    try:
        address = urlsplit(url)
        is_sound = address.scheme in CONNECTIONS and (address.hostname or "").encode("idna") and address.port != 0
    except ValueError:
        is_sound = False
    if not (is_sound and re.fullmatch("[!-~]+", url)):
        raise ValidationError({"url": "Give an http:// or https:// address, in ASCII and with no spaces."})
    if "@" in address.netloc:
        raise ValidationError({"url": "Leave out the user and password. The signature shows who is sending."})


def _hang_up(line: socket.socket) -> None:
    with suppress(OSError):
        # The plain socket's method leaves the state of TLS to the thread that is reading.
        socket.socket.shutdown(line, socket.SHUT_RDWR)


def post(url: str, body: bytes, headers: dict[str, str]) -> int:
    """Return the reply's status. No redirect is followed, and the reply's body is never read."""
    address = urlsplit(url)
    target = (address.path or "/") + (f"?{address.query}" if address.query else "")
    deadline = time.monotonic() + TIMEOUT_SECONDS
    try:
        with closing(CONNECTIONS[address.scheme](address.netloc, timeout=TIMEOUT_SECONDS)) as connection:
            connection.connect()
            watchdog = threading.Timer(deadline - time.monotonic(), _hang_up, [connection.sock])
            watchdog.start()
            try:
                connection.request("POST", target, body, HEADERS | headers)
                with connection.getresponse() as reply:
                    return reply.status
            finally:
                watchdog.cancel()
    except (OSError, http.client.HTTPException) as error:
        if time.monotonic() >= deadline:
            raise NoReply(f"No reply within {TIMEOUT_SECONDS:g} seconds.") from error
        if isinstance(error, OSError):
            raise NoReply(f"No reply: {error.strerror or error}.") from error
        raise NoReply("The reply is not HTTP, or its headers are too long.") from error
