"""Replacement intervals: the age at which a part is cheapest to replace."""
