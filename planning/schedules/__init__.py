"""Repair-or-replace schedules."""
