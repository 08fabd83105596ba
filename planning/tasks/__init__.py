"""Inspection tasks: what their findings say of their intervals, and when they fall due."""
