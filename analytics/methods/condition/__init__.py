"""Prognostics from sensor readings. Whatever is said of a reading uses only that reading and earlier ones."""
