from datetime import timedelta

from django.utils import timezone

from apps.tenants import keys, members
from apps.tenants.actors import Actor
from apps.tenants.jobs import TIDY
from apps.tenants.scope import current_organisation
from apps.tenants.work import enqueue
from tests import support
from tests.routes import ANYONE, LOGGED_IN, NOBODY, Route, everywhere, form, roles, staff

ADMINISTRATORS = everywhere("administrator")
OVERSEERS = everywhere("administrator", "auditor")


def system():
    return Actor.system(current_organisation())


def a_member():
    return {"pk": members.Membership.objects.get(user=support.member("auditor").user).pk}


def a_key():
    return {"pk": keys.issue_key(system(), "key", ["auditor"], timezone.now() + timedelta(days=1))[0].pk}


ROUTES = {
    **dict.fromkeys(("start", "language", "password-reset-sent", "api-schema", "api-docs"), Route(ANYONE)),
    **dict.fromkeys(("login", "password-reset", "logout"), form(ANYONE)),
    "password-reset-confirm": form(ANYONE, lambda: {"uidb64": "MQ", "token": "spent"}),
    # Only the holder of a link: tests/tenants/test_members.py.
    "invitation": form(NOBODY, lambda: {"token": "unknown"}),
    # Only whoever runs the installation: tests/tenants/test_accounts.py.
    "new-organisation": form(NOBODY),
    **dict.fromkeys(("account", "second-factor", "password-change"), form(LOGGED_IN)),
    "api-events": Route(staff()),
    "run": Route(staff(), args=lambda: {"pk": enqueue(TIDY).pk}),
    **dict.fromkeys(("invite", "key-issue", "profile"), form(ADMINISTRATORS)),
    "invitation-withdraw": form(
        ADMINISTRATORS, lambda: {"pk": members.invite(system(), "a@b.example", ["auditor"]).pk}
    ),
    **dict.fromkeys(("member-roles", "member-remove"), form(ADMINISTRATORS, a_member)),
    "key-revoke": form(ADMINISTRATORS, a_key),
    "setting": form(ADMINISTRATORS, lambda: {"key": "main_session"}),
    **dict.fromkeys(("report-members", "report-invitations", "report-api-keys", "report-audit"), Route(OVERSEERS)),
    **dict.fromkeys(("report-settings", "report-events", "report-runs"), Route(staff())),
    "home": Route(staff() | roles("broker", "client")),
    **dict.fromkeys(("duty-calendar", "report-duties", "report-punctuality", "report-outbox"), Route(staff())),
}
