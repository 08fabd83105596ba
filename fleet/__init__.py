"""What happened: the fleet's records, and every way of writing and reading them."""

from fleet.compatibility import importer

importer.install()
