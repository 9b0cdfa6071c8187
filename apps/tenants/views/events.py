from django import forms
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants import audit
from apps.tenants.api import schema
from apps.tenants.api.views import OrganisationView
from apps.tenants.forms import cleaned
from apps.tenants.models import Event
from apps.tenants.roles import STAFF

EVENT = schema.object_of(
    number=schema.INTEGER, at=schema.TIME, type=schema.TEXT, text=schema.TEXT, url=schema.TEXT, data=schema.ANY_OBJECT
)


class Cursor(forms.Form):
    after = forms.IntegerField(
        label=_("The cursor of the previous answer"), required=False, min_value=0, max_value=2**62
    )
    limit = forms.IntegerField(label=_("At most this many"), required=False, min_value=1, max_value=1000)


class EventFeed(OrganisationView):
    """The organisation's events, oldest first. Numbers have no gaps and follow the order of commit."""

    access = STAFF

    @extend_schema(
        summary="The event feed",
        parameters=schema.form_parameters(Cursor),
        responses={200: schema.object_of(cursor=schema.INTEGER, more=schema.FLAG, results=schema.list_of(EVENT))},
    )
    def get(self, request: Request) -> Response:
        asked = cleaned(Cursor(request.query_params))
        after, limit = asked["after"] or 0, asked["limit"] or 100
        events = list(Event.objects.filter(number__gt=after).order_by("number")[: limit + 1])
        results = [audit.snapshot(event, *EVENT["properties"]) for event in events[:limit]]
        cursor = results[-1]["number"] if results else after
        return Response({"cursor": cursor, "more": len(events) > limit, "results": results})
