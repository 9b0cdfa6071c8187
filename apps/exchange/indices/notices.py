"""The notice of appendix 1: published, and mailed to the trading members. It is a legal form, so always Russian."""

import textwrap
from datetime import date
from typing import Any

from django.utils import translation
from django.utils.translation import gettext_lazy as _

from apps.disclosure.models import Publication
from apps.disclosure.publishing import content_of, version_url
from apps.duties import outbox
from apps.exchange.indices.calculation import FACTOR_PLACES
from apps.exchange.indices.models import Change, TradingMember
from apps.exchange.indices.publications import NOTICES
from apps.exchange.indices.review import Figures
from apps.exchange.indices.wording import said
from apps.market.reading import Market
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import show
from apps.tenants.actors import Actor
from apps.tenants.phrases import Text
from apps.tenants.scope import current_organisation

TITLE = "Уведомление об изменении индексного списка"
STAGES = {"advance": "предварительное", "final": "окончательное", "withdrawn": "изменение отозвано"}
SUBJECTS = {
    "advance": _("%(index)s from %(day)s: advance notice"),
    "final": _("%(index)s from %(day)s: final notice"),
    "withdrawn": _("%(index)s from %(day)s: the change is withdrawn"),
}
HEAD = (
    Column("date", "Дата", Type.DATE),
    Column("index", "Код индекса"),
    Column("index_name", "Индекс"),
    Column("stage", "Вид уведомления", choices=STAGES),
    Column("effective", "Дата вступления в силу", Type.DATE),
    Column("ground", "Исключительное основание"),
    Column("prices_of", "Дата цен", Type.DATE),
)
FOOT = (
    Column("factor", "Поправочный коэффициент равен", Type.NUMBER, FACTOR_PLACES),
    Column("value", "Текущее значение индекса равно", Type.NUMBER),
    Column("first_value", "Значение индекса на дату первого произведенного расчета индекса равно", Type.NUMBER),
)


def key_of(change: Change, *, final: bool = False) -> str:
    """A withdrawal is the advance notice's next version, so that its address never shows a change that is off."""
    assert change.index
    return f"{change.index.slug}-{change.number}-{'final' if final else 'advance'}"


def published(change: Change) -> list[Publication]:
    found = (NOTICES.latest(key_of(change, final=final)) for final in (False, True))
    return [each for each in found if each]


def mail_key(notice: Publication) -> str:
    return f"index-notice:{notice.pk}"


def grounds(change: Change, approver: str) -> list[str]:
    """Who approved it, and why. In Russian, which the caller makes the active language."""
    lines = [
        f"Дата вступления в силу: {show(change.effective)}.",
        f"Утверждено: {approver} № {change.decision_number} от {show(change.decision_date)}. "
        f"Дата вступления в силу установлена приказом № {change.order_number} от {show(change.order_date)}.",
    ]
    if change.ground:
        lines.append(f"Исключительное основание: {Change.Ground(change.ground).label}.")
    return [*lines, change.summary] if change.summary else lines


def withdrawal(change: Change) -> str:
    return f"ОТОЗВАНО {show(change.withdrawn_on)} и в силу не вступает. Причина: {change.remark}"


def heading_lines(values: dict[str, Any]) -> list[str]:
    return [
        f"Дата: {show(values['date'])}",
        f"Индексный список для расчета фондового индекса «{values['index_name']}» ({values['index']})",
    ]


def closing_lines(values: dict[str, Any]) -> list[str]:
    return [f"{column.label} {show(column.value(values))}" for column in FOOT]


def announce(actor: Actor, change: Change, figures: Figures) -> None:
    assert change.disclosed_on
    with translation.override("ru"):
        if figures.weights:
            basis = f"Доли (в процентах) и коэффициент указаны справочно, по ценам закрытия {show(figures.day)}."
        else:
            basis = "Доли пока не рассчитаны: есть не все цены."
        text = [f"Предварительное уведомление. {basis} Окончательные значения будут раскрыты в день вступления в силу."]
        _issue(actor, change, "advance", _values(change, figures, change.disclosed_on), _rows(figures), text)


def announce_final(actor: Actor, change: Change, figures: Figures) -> None:
    """Safe to repeat: only other figures make a new version."""
    assert change.effective
    with translation.override("ru"):
        prices = "первого расчета" if change.is_first else "закрытия"
        text = [
            f"Окончательное уведомление. Доли (в процентах) и коэффициент даны по ценам {prices} {show(figures.day)}."
        ]
        _issue(actor, change, "final", _values(change, figures, change.effective), _rows(figures), text)


def announce_withdrawal(actor: Actor, change: Change) -> None:
    advance = content_of(published(change)[0])
    values = {column.name: value for column, value in advance.facts} | {"date": change.withdrawn_on}
    with translation.override("ru"):
        text = [withdrawal(change), "Выше приведен отозванный список; доли указаны в процентах."]
        _issue(actor, change, "withdrawn", values, list(advance.rows), text, _("The change was withdrawn."))


def _values(change: Change, figures: Figures, day: date) -> dict[str, Any]:
    assert change.index
    return {
        "date": day,
        "index": change.index.code,
        "index_name": change.index.name,
        "effective": change.effective,
        "ground": change.ground or None,
        "prices_of": figures.day,
        "factor": figures.factor,
        "value": figures.value,
        "first_value": change.index.first_value,
    }


def _rows(figures: Figures) -> list[Row]:
    securities = Market().instruments
    return [
        {
            "number": number,
            "name": securities[ticker].name or ticker,
            "ticker": ticker,
            "quantity": quantity,
            "weight": figures.weights.get(ticker),
        }
        for number, (ticker, quantity) in enumerate(figures.quantities.items(), 1)
    ]


def _issue(
    actor: Actor,
    change: Change,
    stage: str,
    values: dict[str, Any],
    rows: list[Row],
    text: list[str],
    reason: Text = "",
) -> None:
    from apps.tabular.reporting import excel, pdf  # slow to import

    key, values = key_of(change, final=stage == "final"), {**values, "stage": stage}
    title = TITLE + (" (отозвано)" if stage == "withdrawn" else "")
    above, below = [current_organisation().name, *heading_lines(values)], closing_lines(values)
    text = [*text, *grounds(change, "решение Правления")]
    earlier = NOTICES.latest(key)
    wrapped = [line for paragraph in text for line in textwrap.wrap(paragraph, 100)]
    files = {
        f"notice-{key}.pdf": pdf.document(
            title, [*above, pdf.Table(NOTICES.columns, rows), *below, pdf.Heading("Примечания"), *text]
        ),
        f"notice-{key}.xlsx": excel.workbook(excel.Sheet(title, NOTICES.columns, rows, above, [*below, "", *wrapped])),
    }
    notice = NOTICES.publish(
        actor,
        key,
        values["date"],
        rows,
        subject=said(SUBJECTS[stage], index=values["index"], day=change.effective),
        facts=[(column, values[column.name]) for column in (*HEAD, *FOOT)],
        text=text,
        attachments=files,
        reason=reason,
    )
    if notice != earlier:
        corrected = (
            ["Это исправленная версия уведомления: исходные данные были уточнены."] if earlier and not reason else []
        )
        outbox.send(
            mail_key(notice),
            TradingMember.objects.values_list("email", flat=True),
            f"{TITLE}: {values['index']} ({STAGES[stage]})",
            "\n\n".join([title, *corrected, *above, *below, *text, outbox.absolute_url(version_url(notice))]),
            dict(notice.files.filter(name__in=list(files)).values_list("name", "file")),
        )
