"""Django's SMTP backend, with names and passwords in UTF-8 (RFC 4616), which smtplib cannot send."""

import smtplib
from base64 import b64encode
from typing import Any

from django.core.mail.backends import smtp

CONTINUE = 334
ACCEPTED = 235


def _encoded(text: str) -> str:
    return b64encode(text.encode()).decode()


class Connection(smtplib.SMTP):
    def login(self, user: str, password: str, **options: Any) -> tuple[int, bytes]:
        if (user + password).isascii():
            return super().login(user, password, **options)
        self.ehlo_or_helo_if_needed()
        if "PLAIN" in self.esmtp_features.get("auth", "").upper().split():
            mechanism, answers = "PLAIN", [f"\0{user}\0{password}"]
        else:
            mechanism, answers = "LOGIN", [user, password]
        code, reply = self.docmd("AUTH", mechanism)
        for answer in answers:
            if code == CONTINUE:
                code, reply = self.docmd(_encoded(answer))
        if code != ACCEPTED:
            raise smtplib.SMTPAuthenticationError(code, reply)
        return code, reply


class TlsConnection(Connection, smtplib.SMTP_SSL):
    pass


class EmailBackend(smtp.EmailBackend):
    @property
    def connection_class(self) -> type[Connection]:
        return TlsConnection if self.use_ssl else Connection
