"""The monthly reliability report."""
