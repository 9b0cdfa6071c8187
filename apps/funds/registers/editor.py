"""The cover editor: one form that checks a draft, proposes one, or draws up its register."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django import forms
from django.http import QueryDict
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from apps.funds import columns, wording
from apps.funds.access import WORKERS
from apps.funds.checks.results import kopecks
from apps.funds.checks.workings import TESTS
from apps.funds.columns import coefficient, money
from apps.funds.forms import Amount, GatheringWidget, QuantityForm, RowsField, find_fund
from apps.funds.inputs.live import Live
from apps.funds.models import Fund
from apps.funds.registers.drawing import drafter_for, draw_up
from apps.funds.rules.cover import Line
from apps.funds.rules.drafting import Drafter
from apps.funds.rules.figures import ZERO, exactly
from apps.funds.rules.tracking import Tracking
from apps.tabular.reporting import Column, Row, Type
from apps.tabular.reporting.cells import NO_VALUE
from apps.tabular.reporting.columns import values_of
from apps.tabular.reporting.listing import row_shape
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.errors import Refusal
from apps.tenants.phrases import phrase

#: Each row of the page is an input, and a form may have a thousand.
MOST_ROWS = 900
INPUT = "item:"


class Target(NamedTuple):
    fund: Fund
    underlying: str


def _quantity_input(row: Row) -> str:
    return format_html(
        '<input class="form-control form-control-sm text-end w-auto" size="9" inputmode="decimal" '
        'name="{}" value="{}" aria-label="{}">',
        INPUT + row["asset"],
        row["typed"],
        row["asset"],
    )


def _test_cell(row: Row) -> str:
    """The reason is folded away until the asset is in the draft."""
    word = TESTS.get(row["test"], NO_VALUE)
    if not row["reason"]:
        return str(word)
    why = '<details{}><summary class="text-nowrap">{}</summary><div class="note">{}</div></details>'
    return format_html(why, " open" if row["typed"] else "", word, row["reason"])


COLUMNS = (
    replace(columns.ASSET, cell=lambda row: columns.stacked(row["asset"], row["name"])),
    Column("name", _("Name"), on_page=False),
    Column("free", _("Free quantity"), Type.NUMBER),
    money("unit_worth", _("Worth of one")),
    Column("test", _("Correlation test"), choices=TESTS, cell=_test_cell),
    coefficient("at_entry", _("Correlation before joining")),
    coefficient("correlation", _("Correlation")),
    coefficient("beta", _("Beta")),
    Column("quantity", _("In the cover"), Type.NUMBER, cell=_quantity_input),
    money("amount", _("Counts as")),
    columns.REASON,
)


class ItemForm(QuantityForm):
    quantity = Amount(label=_("Quantity"), min_value=0)


class ItemInputs(GatheringWidget):
    def gather(self, data: QueryDict) -> list[dict[str, Any]]:
        typed = ((name, str(data[name]).strip()) for name in data if name.startswith(INPUT))
        return [{"asset": name.removeprefix(INPUT), "quantity": text} for name, text in typed if text]


def _added_up(rows: list[dict[str, Any]]) -> dict[str, Decimal]:
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for row in rows:
        sums[row["asset"]] += row["quantity"]
    return {asset: quantity for asset, quantity in sums.items() if quantity}


class CoverForm(ActionForm):
    step = forms.ChoiceField(
        label=_("Step"),
        choices=[
            ("draw", _("Draw up the register")),
            ("check", _("Check the draft")),
            ("propose", _("Propose a cover")),
        ],
        required=False,
    )
    items = RowsField(
        ItemForm,
        MOST_ROWS,
        label=_("Cover"),
        required=False,
        widget=ItemInputs,
        help_text=_("The whole cover, as objects with asset and quantity. An empty list releases it."),
    )
    planned = RowsField(
        QuantityForm,
        50,
        label=_("Planned contracts"),
        required=False,
        widget=forms.HiddenInput,
        help_text=_("Contracts about to be traded, as objects with asset and quantity, negative to sell."),
    )
    reason = forms.CharField(label=_("Reason for the change"), required=False, max_length=1000)

    columns = COLUMNS

    @cached_property
    def planned_contracts(self) -> dict[str, Decimal]:
        try:
            return _added_up(
                self.fields["planned"].clean((self.data if self.is_bound else self.initial).get("planned"))
            )
        except forms.ValidationError as error:
            raise Refusal(" ".join(error.messages)) from None

    def prepare(self) -> None:
        self.shown: dict[str, Decimal] | None = None
        if not self.is_bound:
            # The address carries JSON text, which the field would otherwise quote again.
            self.initial["planned"] = [{"asset": a, "quantity": str(q)} for a, q in self.planned_contracts.items()]

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if self.errors:
            return values
        items = _added_up(values["items"])
        try:
            self.drafting = drafter_for(self.target.fund, self.target.underlying, items, self.planned_contracts)
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None
        stated = self.data.get("items", "") not in ("", "null") or any(name.startswith(INPUT) for name in self.data)
        if not stated and values["step"] in ("", "draw") and self.drafting[0].current:
            raise forms.ValidationError(_("Give the whole cover in “items”, or an empty list to release it."))
        self.shown = self.drafting[0].propose() if values["step"] == "propose" else items
        return {**values, "items": self.shown, "planned": self.planned_contracts, "sheet": lambda: self.sheet}

    @cached_property
    def drafting(self) -> tuple[Drafter, Live]:
        return drafter_for(self.target.fund, self.target.underlying, {}, self.planned_contracts)

    @cached_property
    @exactly
    def sheet(self) -> dict[str, Any]:
        """The draft's totals, and a row for each asset that is in it or could be."""
        drafter, now = self.drafting
        current = {asset: item.quantity for asset, item in drafter.current.items()}
        quantities = current if self.shown is None else self.shown
        draft = drafter.draft(quantities)
        rows = {
            line.item.asset: _row(line, pool, now) | {"free": line.worth.quantity}
            for line, pool in drafter.candidates()
        }
        for line in draft.cover.lines:
            pool = draft.cover.pool if line.basis == "pool" else None
            free = rows.get(line.item.asset, {}).get("free", ZERO)
            rows[line.item.asset] = _row(line, pool, now) | {
                "free": free,
                "quantity": line.item.quantity,
                "amount": kopecks(line.counts),
            }
        mistyped = self.is_bound and self.shown is None
        for asset, row in rows.items():
            row["typed"] = (
                self.data.get(INPUT + asset, "")
                if mistyped
                else f"{quantities[asset]:f}"
                if asset in quantities
                else ""
            )
        short, allowed = draft.aggregate_short.value, draft.allowed.value
        return {
            "aggregate_short": kopecks(draft.aggregate_short),
            "cover": kopecks(draft.cover.amount),
            "allowed": kopecks(draft.allowed),
            "enough": None if short is None or allowed is None else short <= allowed,
            "refusals": wording.sentences(draft.refusals),
            "holdings_date": now.holdings_date,
            "assets": sorted(rows.values(), key=lambda row: row["asset"] not in quantities)[:MOST_ROWS],
        }


def _row(line: Line, pool: Tracking | None, now: Live) -> dict[str, Any]:
    asset, tested, term = now.pricing.market.assets.get(line.item.asset), pool or line.alone, line.worth
    gaps = sorted(term.amount.gaps, key=lambda gap: gap.code)
    return {
        "asset": line.item.asset,
        "name": asset.name if asset else wording.ROLES[term.role],
        "unit_worth": kopecks(term._replace(quantity=Decimal(1)).amount) if term.quantity else None,
        "test": line.basis,
        "at_entry": tested and tested.at_entry,
        "correlation": tested and tested.today,
        "beta": tested.beta if tested else line.beta,
        "reason": wording.told([*gaps, *line.reasons, *(pool.faults if pool else ())]),
    }


def _perform(actor: Actor, target: Target, values: dict[str, Any]) -> Outcome:
    if values["step"] in ("check", "propose"):
        sheet = values["sheet"]()
        verdict = (
            _("The draft is refused.") if sheet["refusals"] else _("Nothing is stored until you draw up the register.")
        )
        return Outcome(verdict, data={**sheet, "assets": [values_of(COLUMNS, row) for row in sheet["assets"]]})
    register = draw_up(actor, *target, values["items"], values["planned"], values["reason"])
    message = phrase(
        _("Register no. %(number)s is drawn up. Send it to the depositary by tomorrow."), number=register.number
    )
    return Outcome(message, register.url, {"number": register.number})


Action(
    "draw-register",
    "funds/<str:fund>/covers/<path:underlying>/",
    _("Cover editor"),
    WORKERS,
    _perform,
    CoverForm,
    lambda actor, fund, underlying: Target(find_fund(fund), underlying.upper()),
    help=_(
        "An asset counts alone if the exchange's correlation for it is high enough. The others are tested together, "
        "as one pool; until they are in the draft, each shows the figures that it would have by itself."
    ),
    template="funds/editor.html",
    returns={
        "number": schema.INTEGER,
        **dict.fromkeys(("aggregate_short", "cover", "allowed"), schema.optional(schema.DECIMAL)),
        "enough": schema.optional(schema.FLAG),
        "refusals": schema.list_of(schema.TEXT),
        "holdings_date": schema.DATE,
        "assets": schema.list_of(row_shape(COLUMNS)),
    },
)
