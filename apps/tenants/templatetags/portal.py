"""Template tags for the page frame: addresses, the menu and form controls."""

from itertools import groupby
from typing import Any

from django import forms, template
from django.urls import reverse
from django.utils.safestring import SafeString

from apps.tenants.actors import who
from apps.tenants.models import Membership
from apps.tenants.navigation import menu_for
from apps.tenants.scope import across_organisations
from apps.tenants.scope import org_url as _org_url

register = template.Library()
register.filter(who)


@register.simple_tag
def org_url(name: str, /, **kwargs: Any) -> str:
    return _org_url(name, **kwargs)


@register.simple_tag(takes_context=True)
def side_menu(context: Any) -> list[dict[str, Any]]:
    request = context["request"]
    actor = request.actor
    links = [(item, reverse(item.route, kwargs={"org": actor.organisation.slug})) for item in menu_for(actor)]
    home = reverse("home", kwargs={"org": actor.organisation.slug})
    here = [url for _item, url in links if url == request.path or (url != home and request.path.startswith(url))]
    active = max(here, key=len, default="")
    sections = []
    for section, group in groupby(links, key=lambda link: link[0].section):
        items = [{"title": item.title, "url": url, "active": url == active} for item, url in group]
        is_open = not section.folded or any(item["active"] for item in items)
        sections.append({"title": section.title, "links": items, "open": is_open})
    return sections


@register.simple_tag(takes_context=True)
def my_organisations(context: Any) -> list[Any]:
    memberships = Membership.objects.filter(user=context["request"].user).select_related("organisation")
    with across_organisations():
        return [membership.organisation for membership in memberships.order_by("organisation__name")]


@register.filter
def control(field: forms.BoundField, size: str = "") -> SafeString:
    """A field's widget with Bootstrap's classes."""
    widget = field.field.widget
    if isinstance(widget, forms.CheckboxInput):
        classes = "form-check-input"
    elif isinstance(widget, forms.RadioSelect):
        classes = "choices"
    else:
        base = "form-select" if isinstance(widget, forms.Select) else "form-control"
        classes = f"{base} {base}-{size}" if size else base
    return field.as_widget(attrs={"class": classes + (" is-invalid" if field.errors else "")})
