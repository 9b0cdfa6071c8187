"""The demo: made-up organisations, filled by the `demo.py` of each app."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from django.contrib.auth.hashers import make_password
from django.utils import timezone
from django.utils.module_loading import autodiscover_modules

from apps.tenants.actors import Actor
from apps.tenants.demo_logins import PASSWORD, email_of
from apps.tenants.models import Membership, Organisation, User
from apps.tenants.organisations import add_organisation
from apps.tenants.roles import Kind, Role, roles_of
from apps.tenants.scope import within

ORGANISATIONS = {
    "exchange": (Kind.EXCHANGE, "Демо-биржа (вымышленная)"),
    "broker": (Kind.BROKER, "Демо-брокер (вымышленный)"),
    "broker-two": (Kind.BROKER, "Второй демо-брокер (вымышленный)"),
    "manager": (Kind.MANAGER, "Демо-управляющая компания (вымышленная)"),
    "depositary": (Kind.DEPOSITARY, "Демо-депозитарий (вымышленный)"),
}
Step = Callable[["Demo"], None]
_STEPS: list[tuple[int, Step]] = []


@dataclass(frozen=True)
class Demo:
    organisations: dict[str, Organisation]
    today: date

    @contextmanager
    def acting(self, slug: str, role: Role | None = None) -> Iterator[Actor]:
        """Enter an organisation as the member with that role, or with no role named, as the system."""
        organisation = self.organisations[slug]
        member = role and Actor.member(self.user(slug, role), slug)
        with within(organisation):
            yield member or Actor.system(organisation, "demo")

    def user(self, slug: str, role: Role) -> User:
        return User.objects.get(email=email_of(slug, role))


def demo_step(order: int) -> Callable[[Step], Step]:
    def register(step: Step) -> Step:
        _STEPS.append((order, step))
        return step

    return register


def build_demo(report: Callable[[str], None] = lambda line: None) -> Demo:
    autodiscover_modules("demo")
    demo = Demo({slug: _organisation(slug, *details) for slug, details in ORGANISATIONS.items()}, timezone.localdate())
    password = make_password(PASSWORD)
    for slug, organisation in demo.organisations.items():
        with within(organisation):
            for role in roles_of(organisation.kind):
                user = User.objects.create(email=email_of(slug, role), password=password)
                Membership.objects.create(user=user, roles=[role.value])
    for _order, step in sorted(_STEPS, key=lambda each: each[0]):
        report(step.__module__)
        step(demo)
    return demo


def _organisation(slug: str, kind: Kind, name: str) -> Organisation:
    organisation = add_organisation(slug, kind, name)
    organisation.is_demo = True
    organisation.save()
    return organisation
