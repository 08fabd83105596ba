"""The digest of each part's monthly sums, from which the programme's groups are added up."""

from collections import Counter

from analytics.common.packing import jsonable
from analytics.derived.dependencies import FAMILY, FIRST_RECORDS, HISTORY
from analytics.history.digests import HistoriesDigest
from analytics.history.service import ServiceHistory
from analytics.history.summary import summary_of
from analytics.history.tables import ObservedPeriods
from analytics.models.programme import Level, ProgrammeRules, Tally
from analytics.programme import alert_rules, by_aircraft
from analytics.programme.exposure import Calendar, cut_into_months
from analytics.programme.levels import RULES
from analytics.programme.tally import PACKED, CostedPeriods, shop_costs, tally_part
from fleet.models import Part


def _tallies_of(histories: list[ServiceHistory]) -> list[Tally]:
    histories = [history for history in histories if len(history.observed)]
    if not histories:
        return []
    rules = ProgrammeRules.in_force()
    calendar = Calendar(histories[0].coverage, histories[0].flying)
    families = Counter(Part.objects.exclude(family="").values_list("family", flat=True))
    periods = ObservedPeriods.joined(*(table for history in histories for table in (history.observed, history.lost)))
    every = CostedPeriods(periods, shop_cost=shop_costs(periods))
    all_pieces = cut_into_months(every, calendar)
    tallies = []
    stop = 0
    for history in histories:
        part = history.part
        start, stop = stop, stop + len(history.observed) + len(history.lost["row"])
        stays = every.take(slice(start, stop))
        pieces = all_pieces.of_stays(start, stop)
        sums = tally_part(history, stays, pieces, calendar, alone=families[part.family] <= 1)
        suspects = alert_rules.rogue_units(part, stays, sums.unit, calendar.until, rules)
        suspects += alert_rules.outlying_positions(part, stays, pieces, sums.unit, calendar, rules)
        tallies.append(
            Tally(
                level=Level.PART,
                name=part.number,
                part=part,
                unit=sums.unit,
                notes=sums.notes,
                watched=sums.watched,
                service=summary_of(history),
                first_month=calendar.months.start,
                months=sums.months.astype(PACKED).tobytes(),
                by_aircraft=by_aircraft.packed(sums, calendar),
                suspects=jsonable(suspects),
            )
        )
    return tallies


DIGEST = HistoriesDigest("tallies", Part, Tally, _tallies_of, reads=(*HISTORY, FAMILY, FIRST_RECORDS, RULES))
