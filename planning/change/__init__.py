"""A change of policy as an airline makes it: its effect, its phase-in, its stages, and the history of rules."""
