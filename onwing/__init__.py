"""The site: settings, root URLs, the command, the home page, serving and the demo fleet."""

import fleet  # noqa: F401  It makes former import paths work.
