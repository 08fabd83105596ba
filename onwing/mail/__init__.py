"""E-mail: the daily digest, and resetting a password. Nothing waits for the mail server but the outbox."""
