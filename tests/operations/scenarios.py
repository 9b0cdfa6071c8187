"""Pieces of work for the fault tests. Each is begun in the test's process and carried out by the workers.

`moment` is a statement in the midst of its writing. `stored()` is `before` until it commits and `after` from then on.
"""

from django.core.files.base import ContentFile
from django.db import transaction

from apps.brokers.models import MarginCall, Notice
from apps.disclosure.models import Publication, PublishedFile
from apps.duties import outbox
from apps.duties.models import Mail
from apps.exchange.prices.models import Calculation, DailyPrice, Segment
from apps.tabular.intake import Options, uploads
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.loading import load_rows, load_text
from apps.tabular.models import Load
from apps.tenants.dated import change_settings
from apps.tenants.models import AuditEntry, Event

DAY = "2024-10-01"
TRADES = "time,ticker,price,quantity\n" + "".join(f"{DAY} 10:{n:02}:00,AAA,{100 + n},10\n" for n in range(1, 21))


class Import:
    kind, job = "exchange", "load"
    moment = 'UPDATE "tabular_load" SET "organisation_id"'
    file = "write .*/trades/"
    before, after = (0, 0), (20, 1)

    def __init__(self, actor, cluster):
        self.actor = actor
        change_settings(actor, {"main_session": "10:00-10:40", "illiquid_duties": "no"}, None)
        load_text(actor, "instruments", "ticker,kind\nAAA,share\nBBB,share")

    def begin(self):
        files = [ContentFile(TRADES.encode(), "trades.csv")]
        uploads.confirm(self.actor, uploads.receive(self.actor, KINDS["trades"], files, Options(), Load.Channel.API))

    def stored(self):
        logged = AuditEntry.objects.filter(action="file.loaded", subject__startswith="trades")
        return sum(Segment.objects.values_list("rows", flat=True)), logged.count()

    def check(self):
        load = Load.objects.get(kind="trades")
        assert (load.state, load.added) == ("done", 20)


class Close(Import):
    job = "close-due-days"
    moment = 'INSERT INTO "tenants_auditentry".*day.closed'
    file = "write .*/prices/.* close_days "  # the minute's job writes there too
    before, after = (0, 0, 0, 0, 0), (1, 2, 1, 3, 1)

    def begin(self):
        """The session is over, so the scheduler closes it by itself."""
        load_text(self.actor, "trades", TRADES)

    def stored(self):
        rows = (
            Calculation.objects.filter(day=DAY),
            DailyPrice.objects.filter(day=DAY),
            Publication.objects.filter(kind="prices", date=DAY),
            PublishedFile.objects.filter(publication__kind="prices", publication__date=DAY),
            Event.objects.filter(type="publication.published", data__kind="prices", data__date=DAY),
        )
        return tuple(each.count() for each in rows)

    def check(self):
        # Twenty equal lots at 101 to 120.
        assert str(DailyPrice.objects.get(day=DAY, ticker="AAA").vwap) == "110.50"


class Publishing(Close):
    moment = 'INSERT INTO "disclosure_publishedfile"'
    file = r"write .*/publications/.*\.xlsx .* close_days "


class MarginRun:
    """Fifty clients have 100 shares and owe 6,000 each. The price falls from 100 to 90, and each is due a notice."""

    kind, job = "broker", "margin"
    moment = 'INSERT INTO "tenants_event".*margin.changed'
    file = "write .*/margin/"
    before, after = (0, 0, 0), (50, 50, 50)

    def __init__(self, actor, cluster):
        self.actor, codes = actor, [f"P{n}" for n in range(50)]
        with transaction.atomic():
            load_text(actor, "instruments", "ticker,kind\nAAA,share")
            load_text(actor, "prices", f"time,ticker,last\n{DAY} 11:00:00,AAA,100")
            load_text(actor, "risk-rates", f"date,asset,down,up\n{DAY},AAA,0.2,0.2")
            load_text(actor, "liquid-list", "ticker\nAAA")
            load_rows(actor, "portfolios", [{"portfolio": c, "client": c, "email": f"{c}@test.example"} for c in codes])
            held = [("AAA", 100), ("RUB", -6000)]
            load_rows(actor, "positions", [{"portfolio": c, "asset": a, "quantity": q} for c in codes for a, q in held])

    def begin(self):
        load_text(self.actor, "prices", f"time,ticker,last\n{DAY} 11:59:00,AAA,90")

    def stored(self):
        return MarginCall.objects.count(), Notice.objects.count(), Mail.objects.filter(key__startswith="notice").count()

    def check(self):
        assert sorted(Notice.objects.values_list("number", flat=True)) == list(range(1, 51))
        assert len({notice.code for notice in Notice.objects.all() if notice.value == 3000}) == 50


class Mailing:
    """The moment is after the mail server took the first letter, and before that is recorded."""

    kind, job = "depositary", "send-mail"
    moment = 'UPDATE "duties_mail"'
    before, after = 0, 3

    def __init__(self, actor, cluster):
        self.server = cluster.mail
        self.to = [f"{name}@{actor.organisation.slug}.example" for name in "abc"]

    def begin(self):
        outbox.send("notice", self.to, "Subject", "Body")

    def stored(self):
        return Mail.objects.exclude(sent_at=None).count()

    def received(self):
        return [(letter["To"], letter["Message-ID"]) for letter in self.server.letters if letter["To"] in self.to]

    def check(self):
        """Nobody is left out. Only the letter in flight can come twice, and then under the same id."""
        assert sorted(to for to, _id in set(self.received())) == self.to
        assert len(self.received()) <= len(self.to) + 1
