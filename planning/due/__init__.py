"""The due list: what must come off next, and when."""
