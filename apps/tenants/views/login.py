"""Logging in, resetting a password and accepting an invitation."""

import hashlib
from typing import Any

import django_otp
from django import forms
from django.conf import settings
from django.contrib import auth
from django.contrib.auth import views as auth_views
from django.contrib.auth.forms import AuthenticationForm, PasswordResetForm, SetPasswordForm
from django.contrib.auth.signals import user_login_failed
from django.core.cache import cache
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from apps.tenants import demo_logins, members, second_factor
from apps.tenants.errors import Refusal
from apps.tenants.models import User
from apps.tenants.roles import Role
from apps.tenants.scope import within

RESET_MAIL_EVERY = 60


class LoginForm(AuthenticationForm):
    code = forms.CharField(
        label=_("Second-factor code"),
        required=False,
        max_length=32,
        help_text=_("Only if you have set one up: the code from your app, or a recovery code."),
        widget=forms.TextInput(attrs={"autocomplete": "one-time-code"}),
    )
    device = None

    def clean_username(self) -> str:
        return self.cleaned_data["username"].lower()

    def confirm_login_allowed(self, user: Any) -> None:
        super().confirm_login_allowed(user)
        if not second_factor.is_enabled(user):
            return
        code = self.cleaned_data.get("code")
        self.device = second_factor.check_code(user, code) if code else None
        if self.device is None:
            user_login_failed.send(__name__, credentials={"username": user.email}, request=self.request)
            raise forms.ValidationError(_("Enter your password again, with a valid second-factor code."))


class LoginView(auth_views.LoginView):
    form_class = LoginForm
    template_name = "tenants/login.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(title=_("Log in"), demo=demo_logins.listing(), **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        if form.device:
            django_otp.login(self.request, form.device)
        return response


class ResetForm(PasswordResetForm):
    def save(self, *args: Any, **kwargs: Any) -> None:
        address = hashlib.sha256(self.cleaned_data["email"].lower().encode()).hexdigest()
        if cache.add(f"password-reset:{address}", True, RESET_MAIL_EVERY):
            super().save(*args, **{**kwargs, "extra_email_context": {"site_url": settings.SITE_URL}})


class JoinForm(SetPasswordForm):
    name = forms.CharField(label=_("Your name"), max_length=200, required=False)
    field_order = ["name"]


def invitation(request: HttpRequest, token: str) -> HttpResponse:
    found = members.find_invitation(token)
    if found is None:
        text = _("This invitation has expired, was withdrawn or has been used.")
        return render(request, "error.html", {"title": _("Invitation"), "text": text}, status=404)
    user = User.objects.filter(email=found.email).first()
    if user and user != request.user:
        return auth_views.redirect_to_login(request.path)
    data = request.POST if request.method == "POST" else None
    form = forms.Form(data) if user else JoinForm(User(email=found.email), data)
    if form.is_valid():
        try:
            with transaction.atomic(), within(found.organisation):
                if isinstance(form, JoinForm):
                    form.user.name = form.cleaned_data["name"]
                    user = form.save()
                assert user
                members.accept_invitation(found, user)
        except Refusal as refusal:
            form.add_error(None, str(refusal))
        else:
            if user != request.user:
                auth.login(request, user, "django.contrib.auth.backends.ModelBackend")
            return redirect("home", org=found.organisation.slug)
    roles = [Role(role).label for role in found.roles]
    context = {"title": _("Invitation"), "invitation": found, "roles": roles, "form": form}
    return render(request, "tenants/invitation.html", context)
