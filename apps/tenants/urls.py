from django.contrib.auth import views as auth
from django.urls import path, reverse_lazy
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView
from drf_spectacular.views import SpectacularJSONAPIView

from apps.tenants.acting import ACTIONS, action_api, action_page
from apps.tenants.views import account, events, login, runs
from apps.tenants.work import JOBS

FORM = "tenants/form.html"
NOTE = "tenants/note.html"
NEW_PASSWORD = {"title": _("New password"), "button": _("Save")}
offered_jobs = [job for job in JOBS.values() if job.form]

site = [
    path("", account.start, name="start"),
    path("login/", login.LoginView.as_view(), name="login"),
    path("logout/", auth.LogoutView.as_view(), name="logout"),
    path("language/", account.language, name="language"),
    path("invitation/<slug:token>/", login.invitation, name="invitation"),
    path("account/", account.account, name="account"),
    path("account/second-factor/", account.set_second_factor, name="second-factor"),
    path("account/new-organisation/", account.new_organisation, name="new-organisation"),
    path(
        "account/password/",
        auth.PasswordChangeView.as_view(
            template_name=FORM, success_url=reverse_lazy("account"), extra_context=NEW_PASSWORD
        ),
        name="password-change",
    ),
    path(
        "password-reset/",
        auth.PasswordResetView.as_view(
            form_class=login.ResetForm,
            template_name=FORM,
            email_template_name="tenants/password_reset.txt",
            subject_template_name="tenants/password_reset_subject.txt",
            success_url=reverse_lazy("password-reset-sent"),
            extra_context={"title": _("Reset your password"), "button": _("Send me a link")},
        ),
        name="password-reset",
    ),
    path(
        "password-reset/sent/",
        TemplateView.as_view(
            template_name=NOTE,
            extra_context={
                "title": _("Reset your password"),
                "text": _("If that address has an account, a link is on its way. It works for two hours."),
            },
        ),
        name="password-reset-sent",
    ),
    path(
        "password-reset/<uidb64>/<token>/",
        auth.PasswordResetConfirmView.as_view(
            template_name="tenants/password_reset.html", success_url=reverse_lazy("login"), extra_context=NEW_PASSWORD
        ),
        name="password-reset-confirm",
    ),
    path("api/v1/schema/", SpectacularJSONAPIView.as_view(), name="api-schema"),
    path("api/v1/docs/", TemplateView.as_view(template_name="tenants/api_docs.html"), name="api-docs"),
]

pages = [
    path("runs/<int:pk>/", runs.run_page, name="run"),
    *map(runs.job_page, offered_jobs),
    *map(action_page, ACTIONS.values()),
]

api = [
    path("events/", events.EventFeed.as_view(), name="api-events"),
    path("runs/<int:pk>/", runs.RunView.as_view(), name="api-run"),
    *map(runs.job_api, offered_jobs),
    *map(action_api, ACTIONS.values()),
]
