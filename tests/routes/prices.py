from apps.exchange.prices import pending
from tests.routes import ANYONE, Route, form, roles, staff

READERS, OPERATORS = staff("exchange"), roles("exchange", "operator")
REPORTS = ("prices", "current-prices", "weighted-average", "trades", "quotes", "price-trades")
FORMS = ("upload-trades", "upload-quotes", "job-close-day", "job-current-prices", "cancel-trade", "move-market")

ROUTES = {
    **{f"report-{name}": Route(READERS) for name in REPORTS},
    **{name: form(OPERATORS) for name in FORMS},
    "price": Route(READERS, args=lambda: {"day": pending.last_closed_day().isoformat(), "ticker": "DEMA"}),
    "public-securities": Route(ANYONE),
    "public-security": Route(ANYONE, args=lambda: {"ticker": "DEMA"}),
    "public-current-prices": Route(ANYONE),
}
