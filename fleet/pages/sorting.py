"""One page of a sorted list, without sorting a million whole rows to find it."""

from typing import Any

from django.core.exceptions import FieldDoesNotExist
from django.db.models import CharField, F, Max, Model, OrderBy, Q, QuerySet

from fleet.models import Aircraft, Component, Part

# A table with no more rows than this is simply sorted.
SAMPLE = 10_000
# Their names are quick to list in order. The first one, then the first sixteen and so on, may fill the page.
NAMED = (Aircraft, Part, Component)
NAMES_TRIED = (1, 16, 256)


def _field_at(model: type[Model], path: str) -> Any:
    """None for an annotation, or for part of a field such as the date of a moment."""
    name, _, rest = path.partition("__")
    try:
        field: Any = model._meta.get_field(name)
    except FieldDoesNotExist:
        return None
    if not rest:
        return field
    return _field_at(field.related_model, rest) if field.related_model else None


def _is_a_name(field: Any) -> bool:
    return isinstance(field, CharField) and field.model in NAMED


def sorted_by(rows: QuerySet[Any], path: str, descending: bool, *, is_figure: bool) -> QuerySet[Any]:
    """Missing figures, and what another record lacks, come last.

    Ties go by id, or a row could show on two pages and another on none.
    """
    missing_last = is_figure or "__" in path
    return rows.order_by(OrderBy(F(path), descending, nulls_last=missing_last or None), OrderBy(F("pk"), descending))


def page_of(rows: QuerySet[Any], page: slice) -> list[Any]:
    """`rows` are as `sorted_by` gives them."""
    order: Any = rows.query.order_by[0]
    path = order.expression.name
    field = _field_at(rows.model, path)
    last_id = rows.model._base_manager.aggregate(last=Max("pk"))["last"] or 0
    if last_id <= SAMPLE or not field or (field.db_index and "__" not in path):
        return list(rows[page])
    if _is_a_name(field):
        leaders = _with_the_first_names(rows, order, field, page.stop)
    else:
        sample = rows.filter(pk__gt=last_id - SAMPLE) if order.descending else rows.filter(pk__lte=SAMPLE)
        leaders = _beating_the_sample(rows, order, field, list(sample.values_list("pk", path)[: page.stop]), page.stop)
    ids = list((rows if leaders is None else leaders).values_list("pk", flat=True)[page])
    return list(rows.filter(pk__in=ids))


def _with_the_first_names(rows: QuerySet[Any], order: Any, field: Any, count: int) -> QuerySet[Any] | None:
    """Some of the rows, among them the first `count`. None if no few names have so many."""
    names = field.model._base_manager.order_by(OrderBy(F(field.name), order.descending))
    for tried in NAMES_TRIED:
        first = list(names.values_list(field.name, flat=True)[:tried])
        leaders = rows.filter(**{f"{order.expression.name}__in": first})
        if leaders.order_by()[:count].count() == count:
            return leaders
    return None


def _beating_the_sample(
    rows: QuerySet[Any], order: Any, field: Any, sample: list[tuple[int, Any]], count: int
) -> QuerySet[Any] | None:
    """The same, from the ids and values of the first rows of a sample that wins every tie.

    Only a row with a better value than the last of those can come before it, and such rows are few.
    """
    if not count == len(sample) <= SAMPLE // 4 or (field.null and not order.nulls_last):
        return None
    path = order.expression.name
    bound = sample[-1][1]
    comparison = "gt" if order.descending else "lt"
    better = Q((f"{path}__isnull", False)) if bound is None else Q((f"{path}__{comparison}", bound))
    return rows.filter(pk__in=[*rows.filter(better).values_list("pk", flat=True)[:count], *(pk for pk, _ in sample)])
