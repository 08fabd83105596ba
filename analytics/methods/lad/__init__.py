"""Logical analysis of data: patterns of thresholds that mark the readings before a failure."""
