from django.utils.html import format_html

STYLES = {"strong": "good", "fair": "warn", "weak": "bad"}


def grade_tag(grade: str | None) -> str:
    """A grade of evidence, for a table's cell."""
    return format_html('<span class="tag {}">{}</span>', STYLES[grade], grade) if grade in STYLES else "—"
