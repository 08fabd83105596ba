"""What to do: intervals, thresholds, schedules, their review, and the due list."""

import fleet  # noqa: F401  It makes former import paths work.
