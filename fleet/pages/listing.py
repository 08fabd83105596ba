"""Any list as a page: filters, chosen columns, sorting, paging, ticked rows and export."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.html import format_html
from django.utils.text import Truncator
from django_filters import FilterSet
from django_tables2.data import TableListData, TableQuerysetData
from django_tables2.paginators import LazyPaginator

from fleet.common.errors import InputError
from fleet.models import ColumnChoice, SavedFilter
from fleet.pages import sorting
from fleet.templatetags.onwing import shown
from fleet.web import exports
from fleet.web.access import user_of
from fleet.web.filters import FEW

PAGE_ROWS = 30
MOST_PAGE_ROWS = 1000
LAST_PAGE = 10**9
BLANK = ("", "—")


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
    # Left out until a person chooses it.
    optional: bool = False
    # Makes the cell from the whole row, in place of `display`.
    cell: Callable[[Any], str] | None = None

    @property
    def css_class(self) -> str:
        if self.numeric:
            return "figure-cell"
        return "prose" if self.prose else ""


class Cells(tables.Column):
    def __init__(self, column: Column, describes: bool = False) -> None:
        """With `describes`, a P/N has its part's description below it."""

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
        self.describes = describes and column.path.endswith("part__number")

    def order(self, rows: QuerySet[Any], is_descending: bool) -> tuple[QuerySet[Any], bool]:
        return sorting.sorted_by(rows, self.column.path, is_descending, is_figure=self.column.numeric), True

    def render(self, value: Any, record: Any = None) -> str:
        text = self.column.cell(record) if self.column.cell else self.column.display(value)
        if self.describes:
            path = tables.A(self.column.path.removesuffix("number") + "description")
            return with_line_below(text, path.resolve(record, quiet=True))
        return text if len(text) <= 160 or hasattr(text, "__html__") else Truncator(text).chars(160)


class BoundedPaginator(LazyPaginator):
    """Keeps the numbers in an address within what a database can count, and a page within what a browser can show."""

    def __init__(self, rows: Any, per_page: int, **options: Any) -> None:
        super().__init__(rows, min(max(per_page, 1), MOST_PAGE_ROWS), **options)

    def validate_number(self, number: Any) -> int:
        return min(super().validate_number(number), LAST_PAGE)


class _RowsInMemory(TableListData):
    def order_by(self, aliases: Any) -> None:
        """Blanks come last, whichever way a column is sorted."""
        for alias in reversed(aliases):
            value_of = tables.A(alias.bare).resolve
            filled = [row for row in self.data if value_of(row) not in (None, "")]
            blank = [row for row in self.data if value_of(row) in (None, "")]
            self.data: list[Any] = sorted(filled, key=value_of, reverse=alias.is_descending) + blank


class _RowsInDatabase(TableQuerysetData):
    def __getitem__(self, page: Any) -> Any:
        return sorting.page_of(self.data, page) if isinstance(page, slice) and self.table.order_by else self.data[page]


def with_line_below(text: str, below: str | None) -> str:
    return format_html('{}<span class="below">{}</span>', text, below) if below else text


def _table_of(rows: Any, columns: list[Column]) -> tables.Table:
    describes = not any(column.path.endswith("part__description") for column in columns)
    cells = [(column.path, Cells(column, describes)) for column in columns]
    voided = {"class": lambda record: "voided" if getattr(record, "voided_at", None) else ""}
    data = _RowsInMemory(rows) if isinstance(rows, list) else _RowsInDatabase(rows)
    return tables.Table(data, extra_columns=cells, row_attrs=voided, empty_text="Nothing here.")


def _hide_columns(table: tables.Table, columns: list[Column], chosen: dict[str, bool]) -> list[dict[str, Any]]:
    """Hide those that are not wanted, and those with nothing in them on this page. Returns what may be chosen."""
    rows = list(table.paginated_rows)
    choices = []
    for column in columns[1:]:
        wanted = chosen.get(column.path, not column.optional)
        cells = table.columns[column.path]
        values = ((cells.accessor.resolve(row.record, quiet=True), row.record) for row in rows)
        is_empty = bool(rows) and all(cells.column.render(*pair) in BLANK for pair in values)
        if (is_empty or not wanted) and not cells.is_ordered:
            table.columns.hide(column.path)
        choices.append({"column": column, "wanted": wanted, "is_empty": is_empty})
    return choices


def ticked_ids(request: HttpRequest) -> list[int]:
    """The rows that were ticked, as the address or the form gives them."""
    texts = request.POST.getlist("ticked") or request.GET.getlist("ticked")
    return [int(text) for text in texts if text.isdecimal() and len(text) < 18]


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
    rows_of: Callable[[QuerySet[Any]], list[Any]] | None = None,
    complete: Callable[[list[Any]], None] | None = None,
    **context: Any,
) -> HttpResponseBase:
    """`filters` is bound to request.GET. Without `export`, a download has the page's columns.

    `rows_of` turns the filtered records into rows that have more than the database can sort. Each needs a `pk`.
    `complete` adds to one page's rows whatever would take too long for all.
    """
    rows = filters.qs if filters.is_valid() else filters.queryset.none()
    if (form := request.GET.get("export", "")) in exports.FORMATS and filters.is_valid():
        if ticked := ticked_ids(request):
            rows = rows.filter(pk__in=ticked)
        try:
            if export:
                return export(rows, form)
            paths = [tables.A(column.path) for column in columns]
            found: Iterable[Any] = rows_of(rows) if rows_of else rows.iterator(2000)
            values = ([path.resolve(row, quiet=True) for path in paths] for row in found)
            return exports.download(title.lower(), form, [column.label for column in columns], values)
        except InputError as error:
            messages.error(request, str(error))
    table = _table_of(rows_of(rows) if rows_of else _found_first(filters, rows), columns)
    tables.RequestConfig(request, {"per_page": PAGE_ROWS, "paginator_class": BoundedPaginator}).configure(table)
    if complete:
        complete([row.record for row in table.paginated_rows])
    narrowed = any(field.value() for field in filters.form.visible_fields() if field.name != "q")
    context = {"title": title, "table": table, "filters": filters.form, "narrowed": narrowed, **context}
    return render(request, template, context | _personal_context(request, table, columns))


def _personal_context(request: HttpRequest, table: tables.Table, columns: list[Column]) -> dict[str, Any]:
    own = {"user": user_of(request), "page": request.resolver_match.url_name if request.resolver_match else ""}
    chosen = ColumnChoice.objects.filter(**own).values_list("shown", flat=True).first()
    query = request.GET.copy()
    for name in ("page", "export", "ticked"):
        query.pop(name, None)
    return {
        "list_name": own["page"],
        "list_query": query,
        "column_choices": _hide_columns(table, columns, chosen or {}),
        "saved_filters": SavedFilter.objects.filter(**own).order_by("name"),
        "has_rows": bool(list(table.paginated_rows)),
    }
