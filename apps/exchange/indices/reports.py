from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.exchange.indices import catalogue, columns, tables
from apps.exchange.indices.access import ANALYSTS, INDICES, LOADERS
from apps.exchange.indices.explanation import Explanation, Moment
from apps.exchange.indices.models import Alert, Base, Change, Index, TradingMember
from apps.exchange.indices.rules import halts
from apps.exchange.prices.access import OPERATORS, READERS
from apps.tabular.reporting import Column, Link, QueryRows, Report, Row, Type
from apps.tenants.actors import Actor
from apps.tenants.scope import org_url

Options = dict[str, Any]
NOT_CALCULATED = _("No index was calculated for these dates. Add an index with its base, then close the days.")


class OfIndex(forms.Form):
    index = forms.CharField(label=_("Index"), required=False, max_length=64)


class Days(OfIndex, tables.LastYears):
    pass


class Minutes(OfIndex, tables.LastDay):
    pass


class Weights(OfIndex, tables.LastClosedDay):
    pass


class Contributions(OfIndex, tables.LastDay, Moment):
    pass


def _chosen(options: Options) -> list[Index]:
    return [catalogue.find(options["index"])] if options["index"] else list(Index.objects.all())


Report(
    "indices",
    _("Indices"),
    READERS,
    columns.OVERVIEW,
    lambda actor, options: tables.overview_rows(Index.objects.all(), ""),
    section=INDICES,
    order=10,
    refresh=30,
    empty=_("There is no index yet. Create one, or load those that the exchange already has, and their bases."),
    links=[
        Link(_("Create an index"), "index-create", ANALYSTS),
        Link(_("Daily values"), "report-index", READERS),
        Link(_("Current values"), "report-current-index", READERS),
        Link(_("Weights"), "report-index-weights", READERS),
        Link(_("Bases"), "report-index-bases", READERS),
        Link(_("Load indices"), "upload-indices", LOADERS),
    ],
)
Report(
    "index",
    _("Daily index values"),
    READERS,
    columns.DAY,
    lambda actor, options: tables.day_rows(
        tables.closed_days()
        .filter(index__in=_chosen(options), date__range=(options["from"], options["to"]))
        .order_by("index_id", "date"),
        "",
    ),
    Days,
    empty=NOT_CALCULATED,
    warnings=lambda options: tables.staleness(options["to"]),
)
Report(
    "current-index",
    _("Current index values"),
    READERS,
    columns.MINUTE,
    lambda actor, options: tables.minute_rows(
        tables.current_days().filter(index__in=_chosen(options), date=options["date"]).order_by("index_id"), ""
    ),
    Minutes,
    refresh=30,
    help=_("A value for each minute of the main session. It is empty until every constituent has a price."),
    empty=_("There are no current values for this day: they need trades, and price history alone gives none."),
)
Report(
    "index-weights",
    _("Index weights"),
    READERS,
    columns.WEIGHTS,
    lambda actor, options: tables.constituent_rows(_chosen(options), options["date"], ""),
    Weights,
    empty=NOT_CALCULATED,
    warnings=lambda options: tables.staleness(options["date"]),
)


def _contributions(actor: Actor, options: Options) -> Iterable[Row]:
    days = tables.current_days().filter(index__in=_chosen(options), date=options["date"])
    found = [Explanation.of(day, options["at"]) for day in days.order_by("index_id")]
    return [{"index": each.day.index.code, **row} for each in found for row in each.rows]


Report(
    "index-contributions",
    _("Contributions to an index value"),
    READERS,
    (columns.INDEX, *columns.CONTRIBUTION),
    _contributions,
    Contributions,
    empty=NOT_CALCULATED,
    warnings=lambda options: tables.staleness(options["date"]),
)


def _base_rows(actor: Actor, options: Options) -> Iterable[Row]:
    for base in (
        Base.objects.filter(index__in=_chosen(options)).select_related("index").order_by("index_id", "effective", "pk")
    ):
        about = {"index": base.index.code, "effective": base.effective, "change": base.change_id}
        yield from (
            {**about, "ticker": ticker, "quantity": quantity} for ticker, quantity in sorted(base.quantities.items())
        )


EFFECTIVE = Column("effective", _("Effective date"), Type.DATE, link=columns.explained("url"))
Report(
    "index-bases",
    _("Index bases"),
    READERS,
    (
        columns.INDEX,
        EFFECTIVE,
        columns.TICKER,
        columns.QUANTITY,
        Column(
            "change",
            _("Change no."),
            Type.COUNT,
            link=lambda row: row["change"] and org_url("index-change", pk=row["change"]),
        ),
    ),
    _base_rows,
    OfIndex,
    help=_("Every list as it was approved or loaded, before later splits."),
    links=[Link(_("Load bases"), "upload-index-bases", LOADERS)],
)

State = Change.State
STATE = Column(
    "state",
    _("State"),
    choices=dict(State.choices),
    tones={
        **dict.fromkeys(State.values, "muted"),
        **{State.SUBMITTED: "warn", State.APPROVED: "good", State.EFFECTIVE: "good", State.WITHDRAWN: "bad"},
    },
)
CHANGE_COLUMNS = (
    Column("id", _("Change no."), Type.COUNT, link=columns.explained("url")),
    Column("subject", _("Subject"), link=columns.explained("url")),
    STATE,
    EFFECTIVE,
    Column("ground", _("Exceptional ground"), choices=dict(Change.Ground.choices)),
    Column("summary", _("Description"), on_page=False),
    Column("authors", _("Authors")),
    Column("approved_by", _("Who approved it"), on_page=False),
    Column("disclosed_on", _("Disclosed on"), Type.DATE),
    Column("decision_number", _("Decision no."), on_page=False),
    Column("decision_date", _("Decision date"), Type.DATE, on_page=False),
    Column("order_number", _("Order no."), on_page=False),
    Column("order_date", _("Order date"), Type.DATE, on_page=False),
    Column("withdrawn_on", _("Withdrawn on"), Type.DATE, on_page=False),
    Column("remark", _("Why it was returned or withdrawn"), on_page=False),
)
SENT_ON = Column("sent_on", _("Sent to the Bank of Russia"), Type.DATE)
SENT_REFERENCE = Column("sent_reference", _("Outgoing number"), on_page=False)


def change_row(change: Change) -> Row:
    own = {name: None if value == "" else value for name, value in vars(change).items()}
    return {**own, "subject": change.subject, "authors": ", ".join(change.authors.values()), "url": change.url}


Report(
    "index-changes",
    _("Index changes"),
    READERS,
    CHANGE_COLUMNS,
    lambda actor, options: QueryRows(
        Change.objects.select_related("index").order_by("-pk"), change_row, {"subject": "index__code"}
    ),
    section=INDICES,
    order=20,
    help=_("Changes of lists and of the methodology. To change a list, open its index."),
    links=[Link(_("Trading members"), "report-trading-members", READERS)],
)
Report(
    "index-methodology",
    _("Index methodology"),
    READERS,
    (
        Column("number", _("Edition"), Type.COUNT),
        *(column for column in CHANGE_COLUMNS if column.name != "subject"),
        SENT_ON,
        SENT_REFERENCE,
    ),
    lambda actor, options: QueryRows(Change.objects.filter(index=None).order_by("-pk"), change_row),
    section=INDICES,
    order=30,
    help=_("An edition is approved like a list, published, and sent to the Bank of Russia within 5 days."),
    empty=_("The methodology has not been published. Draft its first edition."),
    links=[Link(_("Draft a new edition"), "index-methodology-start", ANALYSTS)],
)


def _alert_row(alert: Alert) -> Row:
    state = "answered" if alert.answered_at else "open" if alert.was_raised else "history"
    url = org_url("index-value", slug=alert.index.slug, day=alert.date.isoformat())
    change = halts.move(alert.value, alert.previous_close)
    return {**vars(alert), "index": alert.index.code, "state": state, "change": change, "url": url}


Report(
    "index-alerts",
    _("Halt alerts"),
    READERS,
    (
        Column("id", _("Number"), Type.COUNT, on_page=False),
        columns.INDEX,
        columns.TIME,
        Column("threshold", _("Threshold, %"), Type.NUMBER),
        columns.VALUE,
        columns.CHANGE,
        Column(
            "state",
            _("State"),
            choices={"open": _("Needs an answer"), "answered": _("Answered"), "history": _("Found afterwards")},
            tones={"open": "bad", "answered": "good", "history": "muted"},
            link=lambda row: org_url("index-alert-answer", pk=row["id"]) if row["can_answer"] else None,
        ),
        Column("answer", _("What was done")),
        Column("answered_by", _("Answered by")),
    ),
    lambda actor, options: [
        {**_alert_row(alert), "can_answer": actor.may(OPERATORS) and not alert.answered_at}
        for alert in Alert.objects.select_related("index").order_by("-time", "-pk")
    ],
    section=INDICES,
    order=40,
    refresh=30,
    help=_("The portal alerts the operators. Trading is halted in the trading system, not here."),
    empty=_("No index has reached a threshold. The thresholds are the settings index_halt_fall and index_halt_rise."),
    links=[Link(_("Settings"), "report-settings", READERS)],
)
Report(
    "trading-members",
    _("Trading members"),
    READERS,
    (
        Column("id", _("Number"), Type.COUNT, on_page=False),
        columns.NAME,
        Column("email", _("Email")),
        Column.button(_("Remove"), lambda row: org_url("trading-member-remove", pk=row["id"]), LOADERS),
    ),
    lambda actor, options: QueryRows(TradingMember.objects.order_by("name", "email")),
    help=_("Notices of index changes are mailed to these addresses."),
    empty=_("There are no trading members yet, so notices are mailed to no one."),
    links=[Link(_("Add"), "enter-trading-members", LOADERS), Link(_("Load a file"), "upload-trading-members", LOADERS)],
)
