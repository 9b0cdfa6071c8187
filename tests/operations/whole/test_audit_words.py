"""People read the audit log in words, and programs in codes."""

import ast
import io

import openpyxl

from apps.exchange.surveillance.models import CaseEntry
from apps.tenants.audit import ACTIONS
from apps.tenants.models import AuditEntry
from apps.tenants.scope import within
from tests.operations.whole.world import MARKS
from tests.support import ROOT

pytestmark = MARKS
RUSSIAN = {"Accept-Language": "ru"}


def codes_in_the_source():
    """The second argument of `record` and `merge`, where it is written out."""
    for path in (ROOT / "apps").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            is_logging = isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("audit.record", "merge"))
            if is_logging and len(node.args) > 2 and isinstance(node.args[1], ast.Constant):
                yield node.args[1].value


def test_every_action_has_words(world):
    declared = set()
    for organisation in world.organisations.values():
        with within(organisation):
            assert set(AuditEntry.objects.values_list("action", flat=True)) - set(ACTIONS) == set()
            declared |= set(ACTIONS)
    written = {*codes_in_the_source(), *(f"case.{kind}" for kind in CaseEntry.Kind)}
    assert "key.revoked" in written
    assert written - declared == set()


def test_the_page_offers_and_finds_its_own_organisations_actions(world):
    page = world.staff["broker"].get("/o/broker/reports/audit/", {"q": "организация создана"}, headers=RUSSIAN).text
    assert page.count('"deed">Организация создана<') == page.count('"deed">') == 1
    assert 'value="order.rejected"' in page and 'value="index.added"' not in page


def test_excel_has_words_for_actions_and_roles_and_the_api_has_codes(world):
    browser = world.staff["depositary"]
    for name, column, code, words in (
        ("audit", "action", "organisation.added", "Организация создана"),
        ("members", "roles", "controller administrator auditor", "Контролёр, Администратор, Аудитор"),
    ):
        address = f"/depositary/reports/{name}/"
        file = browser.get(f"/o{address}", {"format": "xlsx"}, headers=RUSSIAN).getvalue()
        assert words in [cell for row in openpyxl.load_workbook(io.BytesIO(file)).active.values for cell in row]
        assert code in [row[column] for row in browser.get(f"/api/v1/orgs{address}").json()["results"]]
