"""The budget, and scenarios that are set beside it."""
