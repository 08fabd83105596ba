"""Webhooks: telling other systems what has happened."""
