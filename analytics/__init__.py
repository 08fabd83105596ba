"""What the records say: lives, rates, forecasts and the reliability programme."""

import fleet  # noqa: F401  It makes former import paths work.
