"""Any list as a page: filters, sorting, paging and export."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import F, OrderBy, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.text import Truncator
from django_filters import FilterSet
from django_tables2.paginators import LazyPaginator

from fleet.common.errors import InputError
from fleet.templatetags.onwing import shown
from fleet.web import exports
from fleet.web.filters import FEW

PAGE_ROWS = 30
MOST_PAGE_ROWS = 1000
LAST_PAGE = 10**9


@dataclass(frozen=True)
class Column:
    label: str
    path: str
    # The path of the record that the cell links to; "" for the row's own.
    link: str | None = None
    display: Callable[[Any], str] = shown
    numeric: bool = False
    prose: bool = False
    sortable: bool = True

    @property
    def css_class(self) -> str:
        if self.numeric:
            return "figure-cell"
        return "prose" if self.prose else ""


class Cells(tables.Column):
    def __init__(self, column: Column) -> None:
        def address(record: Any) -> str | None:
            target = tables.A(column.link or "").resolve(record, quiet=True)
            return target.get_absolute_url() if target else None

        super().__init__(
            column.label,
            column.path,
            orderable=column.sortable,
            empty_values=(),
            linkify=address if column.link is not None else False,
            attrs={"cell": {"class": column.css_class}},
        )
        self.column = column

    def order(self, rows: QuerySet[Any], is_descending: bool) -> tuple[QuerySet[Any], bool]:
        """Blank figures come last. Ties go by id, or a row could show on two pages and another on none."""
        first = OrderBy(F(self.column.path), is_descending, nulls_last=self.column.numeric or None)
        return rows.order_by(first, OrderBy(F("pk"), is_descending)), True

    def render(self, value: Any) -> str:
        text = self.column.display(value)
        return text if len(text) <= 160 or hasattr(text, "__html__") else Truncator(text).chars(160)


class BoundedPaginator(LazyPaginator):
    """Keeps the numbers in an address within what a database can count, and a page within what a browser can show."""

    def __init__(self, rows: Any, per_page: int, **options: Any) -> None:
        super().__init__(rows, min(max(per_page, 1), MOST_PAGE_ROWS), **options)

    def validate_number(self, number: Any) -> int:
        return min(super().validate_number(number), LAST_PAGE)


def _table_of(rows: Any, columns: Iterable[Column]) -> tables.Table:
    cells = [(column.path, Cells(column)) for column in columns]
    voided = {"class": lambda record: "voided" if getattr(record, "voided_at", None) else ""}
    return tables.Table(rows, extra_columns=cells, row_attrs=voided, empty_text="Nothing here.")


def _found_first(filters: FilterSet, rows: QuerySet[Any]) -> QuerySet[Any]:
    """The same rows, by id if they are few. Asked for one page in order, a database may walk a million to find them."""
    if not filters.form.has_changed():
        return rows
    ids = list(rows.order_by().values_list("pk", flat=True)[: FEW + 1])
    return rows if len(ids) > FEW else filters.queryset.filter(pk__in=ids)


def list_page(
    request: HttpRequest,
    title: str,
    filters: FilterSet,
    columns: list[Column],
    *,
    export: Callable[[QuerySet[Any], str], HttpResponseBase] | None = None,
    template: str = "list.html",
    **context: Any,
) -> HttpResponseBase:
    """`filters` is bound to request.GET. Without `export`, a download has the page's columns."""
    rows = filters.qs if filters.is_valid() else filters.queryset.none()
    if (form := request.GET.get("export", "")) in exports.FORMATS and filters.is_valid():
        try:
            if export:
                return export(rows, form)
            paths = [tables.A(column.path) for column in columns]
            values = ([path.resolve(row, quiet=True) for path in paths] for row in rows.iterator(2000))
            return exports.download(title.lower(), form, [column.label for column in columns], values)
        except InputError as error:
            messages.error(request, str(error))
    table = _table_of(_found_first(filters, rows), columns)
    tables.RequestConfig(request, {"per_page": PAGE_ROWS, "paginator_class": BoundedPaginator}).configure(table)
    narrowed = any(field.value() for field in filters.form.visible_fields() if field.name != "q")
    return render(
        request, template, {"title": title, "table": table, "filters": filters.form, "narrowed": narrowed, **context}
    )
