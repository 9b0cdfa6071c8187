from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity.parameters import EXCHANGES, one_code
from apps.exchange.surveillance.rules.thresholds import Formula, Policy
from apps.tenants import parsers
from apps.tenants.dated import Parameter
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text, lazily, phrase

AGREED = _("Agreed with the regulator. There is no default: surveillance does not run until it is set.")
POSITIVE = parsers.number(Decimal("0.0001"), 1000)
Z_CLAUSE = _("Order 11-38, §§22-23, 25")
C_CLAUSE = _("Order 11-38, §24")
BETA_CLAUSE = _("Order 11-38, §§18-19")

Z_FALL = Parameter("z_fall", _("Z1: dispersion factor for a fall"), EXCHANGES, POSITIVE, clause=Z_CLAUSE, help=AGREED)
Z_RISE = Parameter("z_rise", _("Z2: dispersion factor for a rise"), EXCHANGES, POSITIVE, clause=Z_CLAUSE, help=AGREED)
TOP_SHARE = Parameter(
    "top_share",
    _("P: share of the list from which C is taken"),
    EXCHANGES,
    parsers.number(0, 100),
    unit=_("per cent"),
    clause=C_CLAUSE,
    help=AGREED,
)
ADDON = Parameter(
    "regulator_addon",
    _("R: the regulator's addition to thresholds"),
    EXCHANGES,
    parsers.number(0, 100),
    default="0",
    unit=_("per cent"),
    clause=_("Order 11-38, §§22-23"),
    help=_("Set it from the day of the regulator's decision, and back to 0 from the day that it is cancelled."),
)
C_FORMULA = Parameter(
    "c_formula",
    _("Formula for C (unconfirmed)"),
    EXCHANGES,
    Formula,
    default=Formula.MEAN_OF_RATIOS.value,
    clause=C_CLAUSE,
    help=_("The formula is missing from our copy of the order; the default is a reconstruction from its terms."),
    choices={
        Formula.MEAN_OF_RATIOS.value: _("The mean of σ/S"),
        Formula.RATIO_OF_SUMS.value: _("The sum of σ over the sum of S"),
        Formula.FIXED.value: _("A fixed value"),
    },
)
C_FIXED = Parameter(
    "c_fixed",
    _("Fixed value of C"),
    EXCHANGES,
    POSITIVE,
    clause=C_CLAUSE,
    help=_("Read only when the formula for C is “A fixed value”."),
)
C_SCOPE = Parameter(
    "c_scope",
    _("Securities from which C is taken (unconfirmed)"),
    EXCHANGES,
    str,
    default="kind",
    clause=_("Order 11-38, §§3, 24"),
    help=_("§3 treats each kind of security apart, while §24 speaks of the whole list."),
    choices={"kind": _("Listed securities of the same kind"), "list": _("The whole list")},
)
F1_UNIT = Parameter(
    "f1_unit",
    _("Unit of f1 (unconfirmed)"),
    EXCHANGES,
    str,
    default="points",
    clause=BETA_CLAUSE,
    help=_("The formula is damaged in our copy of the order, and gives f1 with no unit."),
    choices={"points": _("Percentage points"), "volatility": _("Multiples of the index's volatility")},
)
BETA_ENDS = Parameter(
    "beta_ends",
    _("A beta of exactly 1, 1.2, 1.5 or 2 (unconfirmed)"),
    EXCHANGES,
    str,
    default="lower",
    clause=BETA_CLAUSE,
    help=_("The signs at the ends of the intervals are damaged in our copy of the order."),
    choices={"lower": _("Belongs to the interval below"), "upper": _("Belongs to the interval above")},
)
HALT_INDEX = Parameter(
    "halt_index",
    _("Index used for halting trading"),
    EXCHANGES,
    one_code,
    unit=_("an index's code"),
    clause=_("Order 11-38, §13.1"),
    help=_("Its overnight move is taken off a security's. Empty means the main index."),
)
HALT_FACTOR = Parameter(
    "halt_index_factor",
    _("Factor on that index's move"),
    EXCHANGES,
    parsers.number(0, 100),
    default="1",
    clause=_("Order 11-38, §13.1"),
    help=_("The order leaves this correction to the exchange."),
)

OF_THRESHOLDS: tuple[Parameter[Any], ...] = (
    Z_FALL, Z_RISE, TOP_SHARE, ADDON, C_FORMULA, C_FIXED, C_SCOPE, F1_UNIT, BETA_ENDS,
)  # fmt: skip


def not_set(day: date, read: Callable[[Parameter[Any], date], Any] = Parameter.on) -> Text:
    """Names the settings without which there are no thresholds on a day; empty if all are there."""
    needed = (Z_FALL, Z_RISE, C_FIXED if read(C_FORMULA, day) == Formula.FIXED else TOP_SHARE)
    missing = [each for each in needed if read(each, day) is None]
    names = lazily(lambda: "; ".join(f"{each.title} ({each.key})" for each in missing))
    return phrase(_("Surveillance cannot run until these settings are set: %(names)s."), names=names) if missing else ""


def policy_on(day: date) -> Policy:
    if missing := not_set(day):
        raise Refusal(missing)
    return Policy(
        z_fall=Z_FALL.required_on(day),
        z_rise=Z_RISE.required_on(day),
        top_share=TOP_SHARE.on(day),
        addon=ADDON.required_on(day),
        formula=C_FORMULA.required_on(day),
        fixed_c=C_FIXED.on(day),
        c_by_kind=C_SCOPE.on(day) == "kind",
        f1_in_volatilities=F1_UNIT.on(day) == "volatility",
        ends_included=BETA_ENDS.on(day) == "lower",
    )
