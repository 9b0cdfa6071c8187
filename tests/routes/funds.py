from apps.funds.models import Breach, ReceivedRegister, Regulation
from apps.tenants.scope import current_organisation
from tests.routes import Route, first, form, roles, staff

READERS = staff("manager")
WORKERS = roles("manager", "portfolio_manager", "risk_officer")
LOADERS = WORKERS | roles("manager", "administrator")
SETTERS = roles("manager", "risk_officer", "administrator")
LINKERS = SETTERS | roles("depositary", "controller", "administrator")
LISTS = (
    "funds limit-checks exposures workings breaches warnings breach-history breach-notes covers registers "
    "holdings limits asset-groups repos specifications security-terms issuer-events regulations"
)
BY_ROW = ("funds", "limits", "specifications", "security-terms", "issuer-events")


def fund():
    return {"fund": "EQUITY"}


def register():
    return {"number": 1}


def partner():
    return {"partner": "depositary" if current_organisation().kind == "manager" else "manager"}


ROUTES = {
    **{f"report-{name}": Route(READERS) for name in LISTS.split()},
    **{f"upload-{name}": form(SETTERS) for name in (*BY_ROW, "asset-groups", "covers")},
    **{f"enter-{name}": form(SETTERS) for name in BY_ROW},
    **{name: form(LOADERS) for name in ("upload-holdings", "upload-repos", "enter-repos", "job-fund-checks")},
    "fund": Route(READERS, args=fund),
    "set-depositary": form(SETTERS, fund),
    "try-trades": form(READERS),
    "try-repo": form(READERS),
    "breach": Route(READERS, args=first(Breach)),
    "note-breach": form(WORKERS, first(Breach)),
    "assign-breach": form(WORKERS, first(Breach)),
    "backdate-breach": form(roles("manager", "risk_officer"), first(Breach)),
    "new-cover": Route(WORKERS),
    "draw-register": form(WORKERS, lambda: {**fund(), "underlying": "DEMOIX"}),
    "register": Route(READERS, args=register),
    "send-register": form(WORKERS, register),
    "regulation": Route(READERS, args=first(Regulation)),
    "record-regulation": form(SETTERS),
    "report-links": Route(staff("manager", "depositary")),
    "invite-partner": form(LINKERS),
    "accept-link": form(LINKERS, partner),
    "end-link": form(LINKERS, partner),
    "report-inbox": Route(staff("depositary")),
    "received": Route(staff("depositary"), args=first(ReceivedRegister)),
    "decide-register": form(roles("depositary", "controller"), first(ReceivedRegister)),
}
