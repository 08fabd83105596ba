"""Condition thresholds: their inputs, forecasts and charts, and the watch on an approved one."""
