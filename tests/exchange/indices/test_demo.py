from collections import Counter

import pytest

from apps.duties.models import Duty
from apps.exchange.indices import demo as indices
from apps.exchange.indices.models import Change
from apps.exchange.prices import demo as prices
from apps.tenants import demonstration


@pytest.mark.django_db
def test_the_made_up_past_is_on_time(clock, monkeypatch):
    clock("2025-05-05 12:00")
    steps = [
        prices.make_the_market,
        indices.take_the_indices_over,
        indices.make_the_past_changes,
        prices.close_its_days,
        indices.leave_changes_pending,
    ]
    monkeypatch.setattr(demonstration, "autodiscover_modules", lambda name: None)
    monkeypatch.setattr(demonstration, "_STEPS", list(enumerate(steps)))
    with demonstration.build_demo().acting("exchange"):
        assert Change.objects.filter(state=Change.State.EFFECTIVE).exclude(ground="").count() == 2
        assert Counter((duty.kind, duty.state) for duty in Duty.objects.filter(kind__startswith="index-")) == {
            ("index-decision", "on_time"): 4,
            ("index-decision", "open"): 1,
            ("index-final-notice", "on_time"): 2,
            ("index-final-notice", "open"): 1,
            ("index-methodology", "on_time"): 1,
        }
