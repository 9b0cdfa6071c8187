"""Liquid lists (§§5-6): the file that replaces one, changes to a single line, and the duty to strike."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, time
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.brokers.access import LOADERS
from apps.brokers.book.market_day import MarketDay, moment, rates_on
from apps.brokers.changes import terms_changed
from apps.brokers.duties import STRIKE
from apps.brokers.models import ListEntry
from apps.brokers.rules.deadlines import STRIKE_WITHIN
from apps.duties.deadlines import open_duties
from apps.market.kinds import columns
from apps.market.reading import Market
from apps.tabular import intake
from apps.tenants import audit
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal
from apps.tenants.forms import CodeField, FlagField
from apps.tenants.locks import lock_until_commit
from apps.tenants.scope import org_url

Lines = Mapping[str, Mapping[str, Any]]
LIST, SHORT_ALLOWED, SET = _("Liquid list"), _("Short allowed"), _("Index set")
LIST_HELP = _("Empty for the general list.")
SET_HELP = _("The index in whose set the security nets while its correlation allows; appendix 1 §15.")


def _lines(name: str) -> dict[str, Mapping[str, Any]]:
    lock_until_commit("liquid-lists")
    rows = ListEntry.objects.filter(list=name).values_list("ticker", "short_allowed", "set")
    return {ticker: {"short_allowed": short, "set": index} for ticker, short, index in rows}


def _replace(actor: Actor, name: str, lines: Lines) -> intake.Stored:
    actor.require(LOADERS)
    stored = _lines(name)
    after = {
        ticker: lines.get(ticker) for ticker in sorted({*stored, *lines}) if stored.get(ticker) != lines.get(ticker)
    }
    if after:
        ListEntry.objects.filter(list=name, ticker__in=after).delete()
        ListEntry.objects.bulk_create(ListEntry(list=name, ticker=key, **line) for key, line in after.items() if line)
        terms_changed()
        audit.record(actor, "liquid-list.changed", name, before={key: stored.get(key) for key in after}, after=after)
    added, same = len(lines.keys() - stored.keys()), len(lines.keys() - after.keys())
    return intake.Stored(added, len(lines) - added - same, same)


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    lists: dict[str, dict[str, Any]] = defaultdict(dict)
    for row in batch.rows:
        lists[row["list"] or ""][row["ticker"]] = {"short_allowed": row["short_allowed"], "set": row["set"] or ""}
    return sum((_replace(actor, name, lines) for name, lines in lists.items()), intake.Stored())


intake.FileKind(
    name="liquid-list",
    title=LIST,
    help=_("The file replaces each list that it names: a security left out is struck from that list."),
    access=LOADERS,
    key=("list", "ticker"),
    store=_store,
    fields=(
        columns.ticker(),
        intake.Flag("short_allowed", SHORT_ALLOWED, required=False, default=True, aliases=("Шорт", "Шорт разрешен")),
        intake.Code("set", SET, required=False, upper=True, aliases=("Множество", "Индекс"), help=SET_HELP),
        intake.Code("list", LIST, required=False, upper=True, aliases=("Перечень", "Группа"), help=LIST_HELP),
    ),
    example=({"ticker": "AAA", "short_allowed": "yes", "set": "MAIN"}, {"ticker": "BOND1", "short_allowed": "no"}),
)


class StrikeForm(ActionForm):
    ticker = CodeField(label=_("Ticker"))
    list = CodeField(label=LIST, required=False, help_text=LIST_HELP)


class LineForm(StrikeForm):
    short_allowed = FlagField(label=SHORT_ALLOWED)
    set = CodeField(label=SET, required=False, help_text=SET_HELP)


def _put(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    if values["ticker"] not in Market().instruments:
        raise Refusal(_("“%(code)s” is not a known security or currency."), code=values["ticker"])
    line = {"short_allowed": values["short_allowed"], "set": values["set"]}
    _replace(actor, values["list"], {**_lines(values["list"]), values["ticker"]: line})
    return Outcome(_("Saved."), org_url("report-liquid-list"))


def _strike(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    lines = _lines(values["list"])
    if lines.pop(values["ticker"], None) is None:
        raise Refusal(_("“%(code)s” is not on this list."), code=values["ticker"])
    _replace(actor, values["list"], lines)
    return Outcome(_("Saved."), org_url("report-liquid-list"))


Action("list-security", "liquid-list/add/", _("Put a security on a liquid list"), LOADERS, _put, LineForm)
Action(
    "strike-security",
    "liquid-list/strike/",
    _("Strike a security from a liquid list"),
    LOADERS,
    _strike,
    StrikeForm,
    help=_("Holdings of it will count as zero, which may bring notices and closings."),
    button=_("Strike off"),
)


def watch_rates(today: MarketDay) -> None:
    """§6: keep one duty open for each listed security that has no clearing rate."""
    conditions = today.conditions
    listed = {ticker for lines in conditions.lists.values() for ticker in lines}
    unrated = listed - conditions.clearing.keys()
    duties = dict(open_duties().filter(kind=STRIKE.name).values_list("subject", "key"))
    STRIKE.complete(*(key for ticker, key in duties.items() if ticker not in listed))
    STRIKE.lapse(*(key for ticker, key in duties.items() if ticker in listed - unrated))
    if new := unrated - duties.keys():
        withdrawn: dict[str, date] = {
            row.asset: row.date for row in sorted(rates_on(today.day), key=lambda row: row.date)
        }
        for ticker in sorted(new):
            due = moment(withdrawn.get(ticker, today.day) + STRIKE_WITHIN, time(23, 59, 59))
            STRIKE.open(f"{ticker}:{today.day}", due, ticker, org_url("report-liquid-list"))
