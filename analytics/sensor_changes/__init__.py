"""Sensors that were replaced or recalibrated. analytics.history.readings places them among the readings."""
