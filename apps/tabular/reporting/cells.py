"""Figures as people read them, in the active language."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from html import escape
from typing import Any

from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext as _

from apps.tabular.reporting.columns import Column, Row
from apps.tenants.phrases import is_russian

NO_VALUE = "—"
_RUSSIAN_DIGITS = str.maketrans({",": "\N{NO-BREAK SPACE}", ".": ","})


def show(value: Any) -> str:
    """A number, date, time, flag or text. No value is a dash, never a zero."""
    if value is None:
        return NO_VALUE
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, int | Decimal):
        digits = format(Decimal(value), ",f")
        return digits.translate(_RUSSIAN_DIGITS) if is_russian() else digits
    if isinstance(value, datetime):
        local = timezone.localtime(value) if value.tzinfo else value
        return f"{show(local.date())} {local:%H:%M:%S}"
    if isinstance(value, date):
        return f"{value:%d.%m.%Y}" if is_russian() else value.isoformat()
    return str(value)


def badge(word: object, tone: str) -> str:
    return format_html('<span class="status status-{}">{}</span>', tone, word)


def duration(span: timedelta) -> str:
    hours, minutes = divmod(int(abs(span).total_seconds()) // 60, 60)
    days, hours = divmod(hours, 24)
    if days:
        return _("%(days)s d %(hours)s h") % {"days": days, "hours": hours}
    if hours:
        return _("%(hours)s h %(minutes)s min") % {"hours": hours, "minutes": minutes}
    return _("%(minutes)s min") % {"minutes": minutes}


def countdown(deadline: datetime | None) -> str:
    """A deadline with the time left to it, or since it."""
    if deadline is None:
        return NO_VALUE
    left = deadline - timezone.now()
    if left < timedelta(0):
        words, tone = _("%(time)s overdue"), "bad"
    else:
        words, tone = _("in %(time)s"), "warn" if left < timedelta(hours=3) else "muted"
    return format_html("{} {}", show(deadline)[:-3], badge(words % {"time": duration(left)}, tone))


def bar(value: Decimal | None, limit: Decimal | None, tone: str) -> str:
    """How much of a limit is used."""
    if value is None or limit is None:
        return NO_VALUE
    used = int(100 * value / limit) if limit > 0 else 100 * (value > 0)
    return format_html(
        '<progress class="bar bar-{0}" max="100" value="{1}" aria-label="{2}">{2}</progress>',
        tone,
        min(max(used, 0), 100),
        f"{used} %",
    )


def cell(column: Column, row: Row) -> str:
    value = column.value(row)
    if column.cell:
        html: str = format_html("{}", column.cell(row))
    elif value in column.tones:
        html = badge(column.word(value), column.tones[value])
    else:
        html = escape(show(column.for_people(value)))
    if column.link and html and (url := column.link(row)):
        html = f'<a href="{escape(url)}">{html}</a>'
    return f'<td class="{column.type}">{html}</td>'
