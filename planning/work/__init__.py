"""The work plan: every due part and task, put into checks."""
