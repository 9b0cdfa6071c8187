from apps.exchange.surveillance.models import Case, Finding, Request
from tests.routes import Route, first, form, roles, staff

STAFF = staff("exchange")
REVIEWERS = roles("exchange", "analyst", "approver")
LISTS = "cases deviations surveillance thresholds threshold regulator-requests"

ROUTES = {
    **{f"report-{name}": Route(STAFF) for name in LISTS.split()},
    "job-surveillance": form(roles("exchange", "operator", "analyst")),
    "case": Route(STAFF, args=first(Case)),
    **{f"case-{name}": form(REVIEWERS, first(Case)) for name in ("assign", "comment", "decide", "reopen")},
    "finding": Route(STAFF, args=first(Finding)),
    "regulator-request": Route(STAFF, args=first(Request)),
    "regulator-request-new": form(REVIEWERS),
    **{f"regulator-request-{name}": form(REVIEWERS, first(Request)) for name in ("test", "answer")},
}
