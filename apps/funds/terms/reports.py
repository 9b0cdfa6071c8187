"""What the manager has loaded, in the columns of its files, so that an export can be corrected and loaded back."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from django import forms
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.funds import columns, models
from apps.funds.access import READERS, TERMS
from apps.funds.forms import AnyFundForm, CheckedDayForm, of_fund
from apps.funds.inputs.books import lines_of
from apps.tabular import intake
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.links import correction_url, links_to
from apps.tabular.reporting import Column, Link, Report, Row, Type
from apps.tenants.actors import Actor

TYPES = {intake.Number: Type.NUMBER, intake.Day: Type.DATE, intake.Flag: Type.FLAG}
#: Lists that are reached from another, to keep the menu short.
BEHIND = {"asset-groups": "limits", "issuer-events": "repos"}
#: Left to the export and the row's form, so that the list fits a screen.
OFF_PAGE = {("repos", "on_exchange"), ("repos", "redemption")}
SPELLINGS = {"subject": columns.SUBJECT.spell}
Source = Callable[[dict[str, Any]], list[dict[str, Any]]]


def _list_of(name: str, order: int, source: Source, form: type[forms.Form] = forms.Form, edit_by: int = 0) -> None:
    """`edit_by` is the place of the column that links to the row's form."""
    kind = KINDS[name]
    shown = [
        Column(field.name, field.label, TYPES.get(type(field), Type.TEXT), choices=getattr(field, "choices", {}))
        for field in kind.fields
    ]
    shown = [
        replace(column, spell=SPELLINGS.get(column.name), on_page=(name, column.name) not in OFF_PAGE)
        for column in shown
    ]
    if kind.by_row:
        shown[edit_by] = replace(shown[edit_by], link=lambda row: row["may_edit"] and correction_url(kind, row))

    def rows(actor: Actor, options: dict[str, Any]) -> list[Row]:
        may_edit = actor.may(kind.access)
        return [{**row, "may_edit": may_edit} for row in source(options)]

    links = links_to(kind)
    links += [Link(KINDS[other].title, f"report-{other}", READERS) for other, under in BEHIND.items() if under == name]
    section, empty = None if name in BEHIND else TERMS, _("Nothing has been loaded yet.")
    Report(name, kind.title, READERS, shown, rows, form, section, order, kind.help, empty, links)


class HoldingsForm(CheckedDayForm):
    def default_day(self) -> date:
        return models.Holdings.objects.aggregate(last=Max("date"))["last"] or timezone.localdate()


def _holdings(options: dict[str, Any]) -> list[dict[str, Any]]:
    days = models.Holdings.objects.filter(date=options["date"], **of_fund(options)).select_related("fund")
    return [
        {**line._asdict(), "date": day.date, "fund": day.fund.code}
        for day in days.order_by("fund__code")
        for line in lines_of(day)
    ]


def _of_funds(model: Any, *order: str) -> Source:
    def source(options: dict[str, Any]) -> list[dict[str, Any]]:
        rows = model.objects.filter(**of_fund(options)).select_related("fund").order_by("fund__code", *order)
        return [
            {name: None if value == date.min else value for name, value in vars(row).items()} | {"fund": row.fund.code}
            for row in rows
        ]

    return source


def _all(model: Any, *order: str) -> Source:
    return lambda options: list(model.objects.order_by(*order).values())


_list_of("holdings", 10, _holdings, HoldingsForm)
_list_of("limits", 20, _of_funds(models.Limit, "own", "subject", "since"), AnyFundForm, edit_by=1)
_list_of("asset-groups", 30, _all(models.GroupMember, "group", "asset"))
_list_of("repos", 40, _of_funds(models.Repo, "-made", "number"), AnyFundForm, edit_by=1)
_list_of("specifications", 50, _all(models.Specification, "spec"))
_list_of("security-terms", 60, _all(models.SecurityTerms, "ticker"))
_list_of("issuer-events", 70, _all(models.IssuerEvent, "-date", "ticker"))
