"""Moving a change from one state to the next, on the record."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.exchange.indices.models import Change
from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.phrases import phrase


def move(actor: Actor, change: Change, state: Change.State, **facts: Any) -> None:
    before, change.state = change.state, state
    change.save()
    action = "index_change." + ("returned" if state == Change.State.DRAFT else state.value)
    audit.record(actor, action, change.label, before={"state": before}, after={"state": state, **facts})
    text = phrase(_("%(change)s. Now: %(state)s"), change=change, state=state.label)
    index = change.index and change.index.code
    audit.emit(action, text, url=change.url, change=change.pk, index=index, effective=change.effective)
