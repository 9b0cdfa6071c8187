from apps.brokers.models import Assessment, Notice, Portfolio
from tests.routes import Route, first, form, roles, staff

READERS = staff("broker")
OFFICER = roles("broker", "risk_officer")
LOADERS = roles("broker", "risk_officer", "administrator")
CLIENT = roles("broker", "client")
LISTS = """
    portfolios positions movements liquid-list risk-rates broker-rates portfolio-rates assessments margin
    margin-positions margin-history margin-stress margin-stress-summary notices closings closing-plan executions halts
    orders fills
"""
BY_ROW = "portfolios movements risk-rates broker-rates portfolio-rates halts orders fills"

ROUTES = {
    **{f"report-{name}": Route(READERS) for name in LISTS.split()},
    **{f"report-my-{name}": Route(CLIENT) for name in ("margin", "notices", "liquid-list")},
    **{f"upload-{name}": form(LOADERS) for name in (*BY_ROW.split(), "positions", "liquid-list")},
    **{f"enter-{name}": form(LOADERS) for name in BY_ROW.split()},
    **dict.fromkeys(("upload-executions", "enter-executions", "job-margin"), form(OFFICER)),
    **dict.fromkeys(("accept-order", "cancel-order", "assess-client", "invite-client"), form(OFFICER)),
    **dict.fromkeys(("list-security", "strike-security", "publish-risk-disclosure"), form(LOADERS)),
    "report-order-checks": form(READERS),
    "check-order": form(READERS),
    "margin-overview": Route(READERS),
    "portfolio": Route(READERS, args=first(Portfolio, code="P002")),
    "closing": Route(READERS, args=first(Portfolio, code="P003")),
    "notice": Route(READERS, args=first(Notice)),
    "assessment": Route(READERS, args=first(Assessment)),
    "cabinet": Route(CLIENT),
    "cabinet-portfolio": Route(CLIENT, args=first(Portfolio, code="P002")),
    "cabinet-notice": Route(CLIENT, args=first(Notice, code="P001")),
}
