"""Digests that rest on the service history. All that are worked out for one lot of parts share one reading of it."""

from collections.abc import Sequence

from django.db.models import Model

from analytics.derived.digests import Digest, Lot, PartsDigest
from analytics.history.service import ServiceHistory, service_histories
from fleet.models import Part


def _read_histories(lot: Lot) -> dict[int, ServiceHistory]:
    return {history.part.pk: history for history in service_histories(list(lot.owners.values()))}


def histories_in(lot: Lot) -> dict[int, ServiceHistory]:
    """Return the service history of each of the lot's parts, by id."""
    return lot.shared(_read_histories)


class HistoryDigest(Digest):
    """Its `rows_of` is given a part's service history in place of the part."""

    def rows_by_owner(self, owners: list[Part], lot: Lot) -> dict[int, Sequence[Model]]:
        histories = histories_in(lot)
        return {part.pk: self.rows_of(histories[part.pk]) for part in owners}


class HistoriesDigest(PartsDigest):
    """Its `rows_of` is given the service histories of many parts at once, and returns one row at most for each."""

    def rows_by_owner(self, owners: list[Part], lot: Lot) -> dict[int, Sequence[Model]]:
        histories = histories_in(lot)
        return super().rows_by_owner([histories[part.pk] for part in owners], lot)
