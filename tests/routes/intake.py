from django.core.files.base import ContentFile

from apps.tabular.intake import Options, uploads
from apps.tabular.intake.kind import KINDS
from apps.tenants.actors import Actor
from apps.tenants.scope import current_organisation
from tests.routes import Route, everywhere, form, staff

MARKET_KINDS = "instruments history prices fx accrued splits correlations contracts deltas calendar"
LOADERS = everywhere("operator", "risk_officer", "portfolio_manager", "controller", "administrator")


def a_draft():
    actor = Actor.system(current_organisation())
    return uploads.receive(actor, KINDS["fx"], [ContentFile(b"date,currency,rate", "fx.csv")], Options(), "page")


def load():
    return {"pk": a_draft().pk}


ROUTES = {
    "files": Route(staff()),
    "report-loads": Route(staff()),
    "load": Route(staff(), LOADERS, load),
    "api-load": Route(staff(), args=load),
    "api-load-bad-rows": Route(staff(), args=load),
    "uploaded-file": Route(staff(), args=lambda: {"pk": a_draft().files.get().pk}),
    **{f"{page}-{name}": form(LOADERS) for name in MARKET_KINDS.split() for page in ("upload", "enter", "remove")},
}
