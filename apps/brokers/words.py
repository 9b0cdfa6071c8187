"""The rules' codes in words."""

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from apps.tenants.phrases import Text

Words = dict[str, Text]

STATUSES: Words = {
    "close": pgettext_lazy("margin status", "Close positions"),
    "deficit": pgettext_lazy("margin status", "Deficit"),
    "unknown": pgettext_lazy("margin status", "Not calculated"),
    "notice": pgettext_lazy("margin status", "Margin call"),
    "ok": pgettext_lazy("margin status", "Covered"),
}
STATUS_TONES = {"close": "bad", "deficit": "bad", "unknown": "bad", "notice": "warn", "ok": "good"}
WARNINGS: Words = {"stale": _("Stale price"), "unrated": _("No risk rate: 100 %")}
GAPS: Words = {
    "price": pgettext_lazy("margin input", "no price"),
    "accrued": pgettext_lazy("margin input", "no accrued interest"),
    "face": pgettext_lazy("margin input", "no face value"),
    "fx": pgettext_lazy("margin input", "no exchange rate"),
}
CATEGORIES: Words = {
    "entry": pgettext_lazy("risk category", "Entry level"),
    "standard": pgettext_lazy("risk category", "Standard"),
    "elevated": pgettext_lazy("risk category", "Elevated"),
    "special": pgettext_lazy("risk category", "Special"),
}
PERSONS: Words = {"individual": _("Individual"), "company": _("Legal entity")}
REASONS: Words = {
    "balance": pgettext_lazy("position", "Balance"),
    "trade": pgettext_lazy("position", "Trade"),
    "fee": pgettext_lazy("position", "Fee"),
    "loan": pgettext_lazy("position", "Loan"),
}
PAYERS: Words = {
    "professional": _("Professional market participant"),
    "clearing": _("Clearing house"),
    "manager": _("Fund manager"),
    "fund": _("Joint-stock fund"),
    "foreign": _("Foreign equivalent of these"),
    "issuer": _("Issuer paying income"),
    "individual": _("Individual"),
    "contract": _("Company, under a contract that is no loan"),
}
SIDES: Words = {
    "buy": pgettext_lazy("order", "Buy"),
    "sell": pgettext_lazy("order", "Sell"),
    "withdraw": pgettext_lazy("order", "Withdraw"),
}
VENUES: Words = {"book": _("Anonymous trading"), "negotiated": _("Negotiated trade")}
EXEMPTIONS: Words = {
    "fee": _("Fee or penalty, §11(2)"),
    "tax": _("Tax or official demand, §11(3)"),
    "repo": _("Repo, §11(5)"),
    "recourse": _("Clearing house's recourse, §11(6)"),
    "derivative": _("Derivative obligation, §11(7)"),
    "market-maker": _("Market maker's trade, §9"),
}
#: Each ground of an order check, with its clause.
GROUNDS: dict[str, tuple[str, Text]] = {
    "covered": ("11(1)", _("The portfolio's value covers the adjusted margin.")),
    "no-worse": ("10", _("The adjusted margin is not covered, but the order makes nothing worse.")),
    "special": ("11(4)", _("A special-risk client is exempt from the margin check.")),
    "exempt": ("11", _("This kind of operation is exempt from the margin check.")),
    "waiting": ("11(1)", _("The order does not count until its condition is met. Send it again then.")),
    "not-shortable": ("4-5", _("The liquid list does not allow an uncovered position in this security.")),
    "temporary-short": ("7", _("The security has no clearing rate, so it may not run short between settlements.")),
    "short-sale-price": ("8", _("A short sale at 5 % or more under the previous close, and under the market.")),
    "no-close": ("8", _("There is no previous close to check this short sale's price against.")),
    "blocked": ("", _("It would use blocked assets.")),
    "margin": ("10", _("The portfolio's value would not cover the adjusted margin.")),
}
PRICE_GROUNDS: Words = {
    "anonymous": _("Anonymous trading, §17"),
    "in-range": _("Within the range, §18"),
    "not-traded": _("Not traded anonymously, §18(3)"),
    "out-of-range": _("Outside the range, §18"),
    "no-range": _("No trades to compare with, §18"),
}
BASES: Words = {
    "no-conditions": _("The category has no conditions for this client (§§29-30)."),
    "assets": _("Assets of at least 3,000,000 roubles (§30(1))."),
    "experience": _("Assets of at least 600,000 roubles, 180 days as a client and 5 days with trades (§30(2))."),
    "never-special": _("An individual cannot have special risk (§30)."),
    "too-little": _("Assets are under 600,000 roubles (§30)."),
    "too-new": _("Assets are under 3,000,000 roubles, and 180 days as a client are not shown (§30(2))."),
    "too-few-trades": _(
        "Assets are under 3,000,000 roubles, and fewer than 5 of the last 180 days had trades (§30(2))."
    ),
}
