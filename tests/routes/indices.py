from django.core.files.base import ContentFile

from apps.exchange.indices import methodology
from apps.exchange.indices.models import Alert, Base, Change, Index, IndexDay, TradingMember
from tests.routes import ANYONE, Route, first, form, roles, staff

READERS = staff("exchange")
ANALYSTS = roles("exchange", "analyst")
APPROVERS = roles("exchange", "approver")
LOADERS = roles("exchange", "operator", "analyst")
REPORTS = (
    "indices index current-index index-weights index-contributions index-bases "
    "index-changes index-methodology index-alerts trading-members"
)
submitted = first(Change, state="submitted")


def an_index():
    return {"slug": Index.objects.first().slug}


def a_day():
    row = IndexDay.objects.filter(version=1).latest("pk")
    return {"slug": row.index.slug, "day": row.date.isoformat()}


def an_alert():
    row = IndexDay.objects.filter(version=1).latest("pk")
    facts = {"time": row.calculated_at, "threshold": -5, "value": 95, "previous_close": 100, "was_raised": True}
    return {"pk": Alert.objects.create(index=row.index, date=row.date, **facts).pk}


def with_a_pdf():
    pdf = methodology.keep_pdf(ContentFile(b"%PDF-1.4", "signed.pdf"))
    return {"pk": Change.objects.create(pdf=pdf, as_of=Base.objects.first().as_of).pk}


ROUTES = {
    **{f"report-{name}": Route(READERS) for name in REPORTS.split()},
    **dict.fromkeys(("upload-indices", "enter-indices", "upload-index-bases"), form(LOADERS)),
    **dict.fromkeys(("upload-trading-members", "enter-trading-members"), form(LOADERS)),
    "index": Route(READERS, args=an_index),
    "index-value": Route(READERS, args=a_day),
    **dict.fromkeys(("index-create", "index-methodology-start"), form(ANALYSTS)),
    "index-change-start": form(ANALYSTS, an_index),
    "index-change": Route(READERS, args=submitted),
    "api-index-change": Route(READERS, ANALYSTS, submitted),
    "index-change-pdf": Route(READERS, args=with_a_pdf),
    **{f"index-change-{verb}": form(ANALYSTS, submitted) for verb in ("edit", "submit", "discard")},
    **{f"index-change-{verb}": form(APPROVERS, submitted) for verb in ("approve", "return", "withdraw")},
    "index-change-sent": form(LOADERS | APPROVERS, first(Change, index=None)),
    "index-base-remove": form(LOADERS, first(Base)),
    "trading-member-remove": form(LOADERS, first(TradingMember)),
    "index-alert-answer": form(roles("exchange", "operator"), an_alert),
    "public-indices": Route(ANYONE),
    **{f"public-index{part}": Route(ANYONE, args=an_index) for part in ("", "-history", "-minutes", "-constituents")},
    "public-index-value": Route(ANYONE, args=a_day),
}
