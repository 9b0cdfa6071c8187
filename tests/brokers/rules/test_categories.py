from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from apps.brokers.rules.categories import Applicant, basis, price_counts
from apps.brokers.rules.rates import Category

DAY = date(2024, 11, 1)


def ago(days):
    return DAY - timedelta(days)


@pytest.mark.parametrize(
    ("assets", "client_for", "traded", "expected"),
    [
        ("3000000", 0, [], "assets"),
        ("2999999.99", 179, [1, 2, 3, 4, 5], "too-new"),
        ("600000", 180, [1, 2, 3, 4, 180], "experience"),
        ("599999.99", 999, [1, 2, 3, 4, 5], "too-little"),
        ("600000", 999, [0, 1, 2, 3, 4, 4, 181], "too-few-trades"),
    ],
)
def test_an_individual_with_elevated_risk(assets, client_for, traded, expected):
    applicant = Applicant(True, D(assets), ago(client_for), [ago(days) for days in traded])
    assert basis(Category.ELEVATED, applicant, DAY) == expected


def test_only_a_company_may_have_special_risk():
    assert basis(Category.SPECIAL, Applicant(True, D(10**9)), DAY) == "never-special"
    assert basis(Category.SPECIAL, Applicant(False, D(0)), DAY) == "no-conditions"


def test_a_close_counts_for_thirty_days():
    assert [price_counts(ago(days), DAY) for days in (0, 1, 30, 31)] == [False, True, True, False]
