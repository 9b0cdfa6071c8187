"""The `portfolios` file: clients, their portfolios and the terms of their contracts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext_lazy as _

from apps.brokers import bulk, words
from apps.brokers.access import LOADERS
from apps.brokers.book import fields
from apps.brokers.book.states import Revision
from apps.brokers.models import Client, ListEntry, Portfolio, RiskRate, State
from apps.brokers.models.book import Coded
from apps.tabular import intake
from apps.tenants import audit, inserting
from apps.tenants.actors import Actor
from apps.tenants.phrases import phrase

CLIENT_FACTS = ("name", "email", "person", "category")
TERMS = ("liquid_list", "use_sets", "count_fees", "clearing_house", "closing_excess", "early_closing", "hourly_access")
#: An empty cell of these clears the value; of the others, it says nothing.
CLEARABLE = ("name", "email", "liquid_list", "clearing_house")
Facts = dict[str, Any]


class Address(intake.String):
    def clean(self, text: str) -> str | None:
        address = super().clean(text.lower())
        try:
            validate_email(address)
        except ValidationError:
            raise intake.Unfit(_("an email address")) from None
        return address


def _given(batch: intake.Batch, row: Facts, names: Sequence[str]) -> Facts:
    said = {name: row[name] for name in names if row[name] is not None}
    return {name: "" for name in names if name in CLEARABLE and batch.has(name)} | said


def _stored(model: type[Coded], codes: Sequence[str], *names: str) -> dict[str, Facts]:
    rows = bulk.among(
        model.objects.values("pk", "code", "folded", *names), "folded", {code.casefold() for code in codes}
    )
    return {row["folded"]: row for row in rows}


def _clients(batch: intake.Batch) -> dict[str, Facts]:
    """What the file says of each client. Rows that disagree are refused."""
    found: dict[str, Facts] = {}
    clearable = [name for name in CLIENT_FACTS if name in CLEARABLE and batch.has(name)]
    known = _stored(Portfolio, [row["portfolio"] for name in clearable for row in batch.rows if row[name] is None])
    for index, row in enumerate(batch.rows):
        facts = found.setdefault(row["client"].casefold(), {"code": row["client"]})
        for name, value in _given(batch, row, CLIENT_FACTS).items():
            if not value and row["portfolio"].casefold() not in known:
                continue  # Adding a portfolio must not take away the address that its client's notices go to.
            if value and facts.get(name) and facts[name] != value:
                batch.refuse(index, name, _("the same value in every row of this client"))
            facts[name] = facts.get(name) or value
    return found


def _check(actor: Actor, batch: intake.Batch) -> None:
    lists = ListEntry.objects.values_list("list", flat=True).distinct()
    batch.match("liquid_list", lists, _("a liquid list that is already loaded"))
    houses = RiskRate.objects.values_list("source", flat=True).distinct()
    batch.match("clearing_house", houses, _("a source of the risk rates that are already loaded"))
    said, unproven = _clients(batch), set()
    clients = _stored(Client, list(said), "person", "category")
    portfolios = _stored(Portfolio, [row["portfolio"] for row in batch.rows], "client__folded")
    for index, row in enumerate(batch.rows):
        key = row["client"].casefold()
        if (known := portfolios.get(row["portfolio"].casefold())) and known["client__folded"] != key:
            batch.refuse(index, "client", _("the client whom this portfolio already belongs to"))
        facts = {**clients.get(key, {}), **said[key]}
        if facts.get("person") == "individual" and facts.get("category") == "special":
            batch.refuse(index, "category", _("standard or elevated: an individual cannot have special risk (§30)"))
        is_new = facts.get("category") != clients.get(key, {}).get("category")
        if facts.get("person") != "company" and facts.get("category") == "elevated" and is_new:
            unproven.add(key)
    if unproven:
        text = _("Individuals given elevated risk without a check in the portal: %(count)s. Keep their evidence (§32).")
        batch.remark(phrase(text, count=len(unproven)))


@dataclass
class _Table:
    """Adds and corrects one model's rows, and remembers which."""

    model: type[Coded]
    names: Sequence[str]
    added: list[str] = field(default_factory=list)
    changed: list[int] = field(default_factory=list)
    before: Facts = field(default_factory=dict)
    after: Facts = field(default_factory=dict)

    def save(self, said: dict[str, Facts]) -> None:
        stored, new = _stored(self.model, list(said), *self.names), []
        defaults = {name: getattr(self.model(), name) for name in self.names}
        for key, facts in said.items():
            if key not in stored:
                values = (facts.get(name, default) for name, default in defaults.items())
                new.append((key, facts["code"], *(str(each) if isinstance(each, Decimal) else each for each in values)))
            elif news := {
                name: facts[name] for name in self.names if facts.get(name, stored[key][name]) != stored[key][name]
            }:
                self.model.objects.filter(pk=stored[key]["pk"]).update(**news)
                self.changed.append(stored[key]["pk"])
                self.before[facts["code"]] = {name: stored[key][name] for name in news}
                self.after[facts["code"]] = news
        inserting.insert(self.model, ("folded", "code", *self.names), new)
        self.added += [row[0] for row in new]

    def log(self, actor: Actor) -> None:
        if self.changed:
            action, subject = f"{self.model._meta.model_name}.changed", ", ".join(list(self.after)[:5])
            audit.record(actor, action, subject, before=self.before, after=self.after)


def _store(actor: Actor, batch: intake.Batch) -> intake.Stored:
    revision, clients, portfolios = Revision(), _Table(Client, CLIENT_FACTS), _Table(Portfolio, ("client_id", *TERMS))
    for part in bulk.parts(_clients(batch).items()):
        # Only a company can have special risk, so a row that gives it need not say so.
        clients.save(
            {key: facts | {"person": "company"} if facts.get("category") == "special" else facts for key, facts in part}
        )
    for rows in bulk.parts(batch.rows):
        owners, said = _stored(Client, [row["client"] for row in rows]), {}
        for row in rows:
            identity = {"code": row["portfolio"], "client_id": owners[row["client"].casefold()]["pk"]}
            said[row["portfolio"].casefold()] = identity | _given(batch, row, TERMS)
        portfolios.save(said)
    ids = Portfolio.objects.values_list("pk", flat=True)
    added = set(bulk.among(ids, "folded", portfolios.added))
    changed = {*portfolios.changed, *bulk.among(ids, "client", clients.changed)} - added
    revision.restate_contracts(added | changed)
    bulk.update_statistics(len(added), Client, Portfolio, State)
    # Last of all: an order check that holds one of these portfolios may be waiting for the audit log.
    clients.log(actor)
    portfolios.log(actor)
    corrected = min(len(changed), len(batch) - len(added))
    return intake.Stored(len(added), corrected, len(batch) - len(added) - corrected)


intake.FileKind(
    name="portfolios",
    title=_("Portfolios"),
    help=_("Clients, their portfolios and contract terms. A column that is left out keeps its stored values."),
    access=LOADERS,
    key=("portfolio",),
    by_row=True,
    check=_check,
    store=_store,
    fields=(
        fields.PORTFOLIO,
        intake.Code("client", _("Client")),
        intake.Choice(
            "person",
            _("Kind of person"),
            required=False,
            choices=words.PERSONS,
            synonyms={"фл": "individual", "физлицо": "individual", "юл": "company", "юрлицо": "company"},
            aliases=("Лицо", "Тип клиента"),
        ),
        intake.Choice(
            "category",
            _("Risk category"),
            required=False,
            choices=words.CATEGORIES,
            synonyms={"кнур": "entry", "ксур": "standard", "кпур": "elevated", "коур": "special"},
            aliases=("Категория", "Категория клиента", "Уровень риска"),
        ),
        intake.String("name", _("Client's name"), required=False, aliases=("ФИО",)),
        Address("email", _("Email"), required=False, help=_("For notices, and the login to the client's cabinet.")),
        intake.Code("liquid_list", _("Liquid list"), required=False, help=_("Empty for the general list.")),
        intake.Flag("use_sets", _("Net within sets"), required=False, help=_("Yes by default; appendix 1 §15.")),
        intake.Flag("count_fees", _("Deduct fees"), required=False, help=_("Yes by default; appendix 1 §§6, 8.")),
        intake.Code(
            "clearing_house", _("Clearing house"), required=False, help=_("Empty for the largest rate; appendix 1 §17.")
        ),
        intake.Number(
            "closing_excess",
            _("Excess after closing"),
            required=False,
            places=2,
            least=0,
            below=fields.LARGEST,
            help=_("Roubles by which the value must exceed the initial margin; §16."),
        ),
        intake.Flag(
            "early_closing", _("Closing above the minimum margin"), required=False, help=_("No by default; §19.")
        ),
        intake.Flag(
            "hourly_access", _("Hourly access instead of notices"), required=False, help=_("No by default; §22.")
        ),
    ),
    example=(
        {"portfolio": "P1", "client": "C1", "person": "individual", "category": "standard", "email": "c1@example.org"},
    ),
)
