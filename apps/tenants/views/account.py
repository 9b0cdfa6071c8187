"""A person's own pages: their organisations, password, second factor and language."""

from base64 import b32encode
from typing import Any, cast

import django_otp
import segno
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache

from apps.tenants import second_factor
from apps.tenants.errors import Refusal
from apps.tenants.models import Membership, User
from apps.tenants.organisations import add_organisation
from apps.tenants.roles import Kind
from apps.tenants.scope import across_organisations


def _posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def start(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        return redirect("login")
    with across_organisations():
        slugs = list(
            Membership.objects.filter(user=cast(User, request.user)).values_list("organisation__slug", flat=True)
        )
    return redirect("home", org=slugs[0]) if len(slugs) == 1 else redirect("account")


@login_required
def account(request: HttpRequest) -> HttpResponse:
    context = {"title": _("Your account"), "has_second_factor": second_factor.is_enabled(cast(User, request.user))}
    return render(request, "tenants/account.html", context)


class OrganisationForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200)
    slug = forms.SlugField(
        label=_("Short name in addresses"), max_length=50, help_text=_("Latin letters. It cannot be changed later.")
    )
    kind = forms.ChoiceField(label=_("Kind"), choices=Kind.choices)
    time_zone = forms.CharField(label=_("Time zone"), max_length=64, initial="Europe/Moscow")


@login_required
def new_organisation(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    if not user.runs_installation:
        raise PermissionDenied
    form = OrganisationForm(_posted(request))
    if form.is_valid():
        try:
            return redirect("home", org=add_organisation(**form.cleaned_data, founder=user).slug)
        except Refusal as refusal:
            form.add_error(None, str(refusal))
    return render(request, "tenants/form.html", {"title": _("New organisation"), "form": form, "button": _("Create")})


class CodeForm(forms.Form):
    code = forms.CharField(
        label=_("Second-factor code"), max_length=32, widget=forms.TextInput(attrs={"autocomplete": "one-time-code"})
    )


@never_cache
@login_required
def set_second_factor(request: HttpRequest) -> HttpResponse:
    """Switches it on or off, or confirms a session that began before it was on. Each takes a valid code."""
    user, form = cast(User, request.user), CodeForm(_posted(request))
    enabled = second_factor.is_enabled(user)
    unconfirmed = enabled and not cast(Any, user).is_verified()
    context: dict[str, Any] = {
        "title": _("Second factor"),
        "form": form,
        "enabled": enabled,
        "unconfirmed": unconfirmed,
    }
    if form.is_valid():
        device = second_factor.check_code(user, form.cleaned_data["code"], confirmed=enabled)
        if device is None:
            form.add_error("code", _("The code is wrong or has been used. Wait for the next one."))
        elif unconfirmed:
            django_otp.login(request, device)
            return redirect("start")
        elif enabled:
            second_factor.disable(user, user.email)
            messages.success(request, _("The second factor is off."))
            return redirect("account")
        else:
            context["recovery_codes"] = second_factor.enable(user, device)
            django_otp.login(request, device)
            return render(request, "tenants/second_factor.html", context)
    if not enabled:
        pending = second_factor.pending_device(user)
        context["picture"] = segno.make(pending.config_url).svg_data_uri(scale=4)
        context["secret"] = b32encode(pending.bin_key).decode()
    return render(request, "tenants/second_factor.html", context)


def language(request: HttpRequest) -> HttpResponse:
    """A link, not a form: public pages carry no CSRF token, so that they can be cached."""
    target = request.GET.get("next", "")
    is_ours = target.startswith("/") and target.isprintable() and url_has_allowed_host_and_scheme(target, None)
    response = redirect(target if is_ours else "/")
    if (code := request.GET.get("to", "")) in dict(settings.LANGUAGES):
        response.set_cookie(settings.LANGUAGE_COOKIE_NAME, code, settings.LANGUAGE_COOKIE_AGE, samesite="Lax")
    return response
