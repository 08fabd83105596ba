"""A unit's chance of surviving, given its condition, and the patterns that explain it."""
