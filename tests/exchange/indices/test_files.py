import pytest

from apps.exchange.indices.models import Base, Index, TradingMember
from apps.market import removal
from apps.market.reading import Market
from apps.tabular.intake.loading import load_text
from apps.tenants.errors import Refusal
from tests import support
from tests.exchange.indices.conftest import SHARES, TEN


def test_every_fault_of_a_base_is_named_and_nothing_is_stored(desk):
    desk.index()
    lines = [*(f"Main,2024-10-01,{t},1" for t in TEN), "main,2024-10-02,S0,1", "MAIN,2024-10-02,b3,1"]
    with pytest.raises(Refusal, match=r"(?s)base of 2024-10-02.*10 issuers, and has 2.*B3 is neither"):
        desk.load("index-bases", "index,effective,ticker,quantity", *lines)
    assert not Base.objects.exists()


@pytest.mark.parametrize(("line", "quoted"), [("Other,2024-10-01,S0,1", "Other"), ("Main,2024-10-01,S0,0", "“0”")])
def test_a_bad_row_is_quoted(desk, line, quoted):
    desk.index()
    with pytest.raises(Refusal, match=quoted):
        desk.load("index-bases", "index,effective,ticker,quantity", line)


def test_the_volume_rule_applies_once_its_amount_is_set(desk):
    desk.index()
    desk.history("2024-09-30", SHARES[:11])
    desk.set(index_share_volume="1000")
    desk.base()
    with pytest.raises(Refusal, match="volume of S11 is not known"):
        desk.base(quantities={**TEN, "S11": 1})
    desk.set(index_share_volume="1000.01")
    with pytest.raises(Refusal, match=r"S0 trades 1,000\.00 roubles a month"):
        desk.base("2024-10-02")


def test_a_file_cannot_go_round_the_approval(running):
    running.approve(running.draft("2024-10-16"))
    with pytest.raises(Refusal, match="make the change in the editor"):
        running.base("2024-10-17")
    with pytest.raises(Refusal, match="a notice of this index has been published"):
        running.index(value=200)
    with pytest.raises(Refusal, match="already has a base"):
        running.index(kind="bond")


def test_any_code_gets_an_address_and_a_place_in_market_data(desk):
    for code in ("SPCEX IndexS", "ИНДЕКС", "ДРУГОЙ"):
        desk.index(code)
    assert [index.slug for index in Index.objects.all()] == ["spcex-indexs", "index", "index-2"]
    desk.base(code="индекс")
    assert Market().instruments["ИНДЕКС"].index_of == "share"
    with pytest.raises(Refusal, match="a code that no security"):
        desk.index("s0")


def test_a_base_after_the_first_date_is_kept_with_a_remark(desk):
    desk.index()
    assert "will have no value until" in str(desk.base("2024-10-02").remarks)
    desk.history("2024-10-02")
    desk.close("2024-10-02")
    assert desk.values("note") == ["No base is in force on the first date, 2024-10-01."]


@pytest.mark.parametrize("name", ["indices", "index-bases", "trading-members"])
@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_an_export_loads_back(running, name, format):
    exported = support.logged_in(running.analyst).get(
        f"/o/ex/reports/{name}/?format={format}", HTTP_ACCEPT_LANGUAGE="ru"
    )
    load = load_text(running.actor, name, exported.content)
    assert load.unchanged == load.rows > 0


def test_trading_members_are_kept_by_address(running):
    load = running.load("trading-members", "Участник;Почта", "Новое имя;ONE@member.example")
    assert (load.changed, TradingMember.objects.count()) == (1, 2)
    with pytest.raises(Refusal, match="one email address"):
        running.load("trading-members", "name;email", "Третий;a@b.example, c@d.example")
    support.api_client("operator").post(
        f"/api/v1/orgs/ex/trading-members/{TradingMember.objects.earliest('pk').pk}/remove/"
    )
    assert running.rows("trading-members", "name") == ["Второй"]


@pytest.mark.parametrize("ticker", ["S0", "MAIN"])
def test_an_index_and_its_constituents_cannot_be_removed_from_the_instruments(desk, ticker):
    desk.index()
    desk.base()
    with pytest.raises(Refusal, match=f"{ticker} cannot be removed: it is an index"):
        removal.remove(desk.actor, "instruments", {"ticker": ticker}, "A mistake")
    assert removal.remove(desk.actor, "instruments", {"ticker": "S11"}, "A mistake") == 1


def test_a_volume_with_a_comma_between_thousands_is_refused(desk):
    with pytest.raises(Refusal, match="500,000"):
        desk.set(index_share_volume="500,000")
    desk.set(index_share_volume="500 000,50")
