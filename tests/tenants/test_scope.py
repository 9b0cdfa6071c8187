from decimal import Decimal

import pytest
from django_scopes import ScopeError, scope

from apps.duties.models import Attachment, Mail
from apps.market.models import FxRate
from apps.tenants import audit
from apps.tenants.files import read_file, save_file
from apps.tenants.inserting import insert_objects
from apps.tenants.models import AppendOnlyError, AuditEntry, SettingValue
from apps.tenants.scope import within
from tests import support

QUERIES = {
    "list": lambda rows: list(rows.all()),
    "exists": lambda rows: rows.exists(),
    "count": lambda rows: rows.count(),
    "update": lambda rows: rows.update(value="x"),
    "delete": lambda rows: rows.all().delete(),
    "create": lambda rows: rows.create(key="k"),
    "bulk_create": lambda rows: rows.bulk_create([SettingValue(key="k")]),
}


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_a_query_outside_any_organisation_raises(db, query):
    with pytest.raises(ScopeError):
        query(SettingValue.objects)


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_a_scope_of_none_is_no_way_round(db, query):
    with scope(organisation=None), pytest.raises(ScopeError):
        query(SettingValue.objects)


def test_another_organisation_neither_sees_nor_changes_our_rows(exchange):
    ours = SettingValue.objects.create(key="k", value="ours")
    made_in_our_scope = SettingValue.objects.all()
    with within(support.organisation("exchange")):
        assert list(made_in_our_scope.all()) == []
        assert SettingValue.objects.update(value="theirs") == 0
        assert SettingValue.objects.all().delete()[0] == 0
        for write in (ours.save, ours.delete, lambda: SettingValue.objects.create(organisation=exchange.organisation)):
            with pytest.raises(ScopeError):
                write()
    assert SettingValue.objects.get().value == "ours"


def test_a_row_cannot_point_to_another_organisations_row(exchange):
    mail = Mail.objects.create(key="k", to="a@b.example")
    with within(support.organisation("broker")), pytest.raises(ScopeError):
        Attachment.objects.create(mail=mail, name="a", file="a")


def test_another_organisations_file_does_not_open(exchange):
    name = save_file("test", ".txt", b"ours")
    assert read_file(name) == b"ours"
    with within(support.organisation("broker")), pytest.raises(ScopeError):
        read_file(name)


def test_the_audit_log_cannot_be_changed_or_deleted(exchange):
    entry = AuditEntry.objects.get()
    rows = AuditEntry.objects
    for change in (entry.save, entry.delete, rows.all().delete, lambda: rows.update(actor="x")):
        with pytest.raises(AppendOnlyError):
            change()


def test_audit_entries_are_numbered_for_each_organisation_and_chained(exchange):
    support.organisation("broker")
    audit.record(exchange, "thing.changed", "вещь", before={"a": Decimal("1.50")}, after={"a": None})
    first, second = AuditEntry.objects.order_by("number")
    assert (first.number, second.number) == (1, 2)
    assert (second.before, second.after) == ({"a": "1.50"}, {"a": None})
    assert second.digest == second.digest_after(first.digest)
    second.subject = "another"
    assert second.digest != second.digest_after(first.digest)


@pytest.mark.parametrize("text", ["6094466502708.839123456789", "0.00000001", "100.50"])
def test_an_exact_number_comes_back_with_every_digit(exchange, text):
    FxRate.objects.create(date="2024-01-09", currency="USD", rate=Decimal(text))
    assert f"{FxRate.objects.get().rate:f}" == text


def test_equal_numbers_inserted_in_bulk_keep_their_own_digits(exchange):
    rates = {"USD": "1.0", "EUR": "1.00", "CNY": "1"}
    insert_objects(FxRate, [FxRate(date="2024-01-09", currency=code, rate=Decimal(rates[code])) for code in rates])
    assert {row.currency: f"{row.rate:f}" for row in FxRate.objects.all()} == rates
