"""Giving costs to parts: their own, and defaults for a chapter or the fleet."""
