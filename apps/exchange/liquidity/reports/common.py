from collections.abc import Container
from datetime import date
from typing import Any

from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from apps.disclosure.publishing import PublicationKind
from apps.exchange.liquidity.models import Result
from apps.tenants.errors import Refusal
from apps.tenants.navigation import Section
from apps.tenants.scope import org_url

SECTION = Section(_("Liquidity"), 40)


def report_url(name: str, **options: object) -> str:
    return f"{org_url(f'report-{name}')}?{urlencode({key: str(value) for key, value in options.items()})}"


def state_of(model: type[Result], day: date, kind: PublicationKind | None = None, key: str = "") -> dict[str, Any]:
    """The context of `liquidity/result.html`."""
    publication = kind.latest(key) if kind else None
    return {
        "result": model.objects.filter(day=day).first(),
        "publication": publication,
        "public_url": kind.url(key) if kind and publication else "",
    }


def one_of(tickers: Container[str], wanted: str) -> str:
    if wanted not in tickers:
        raise Refusal(_("Nothing is calculated for “%(ticker)s” on this date."), ticker=wanted)
    return wanted
