"""A sample of units flies past the hard time, to show whether it can be extended."""
