"""Who is acting: a member, an API key, or the installation itself."""

from dataclasses import dataclass

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _
from django.utils.translation import pgettext_lazy

from apps.tenants.models import ApiKey, Membership, Organisation, User
from apps.tenants.roles import Access, roles_of
from apps.tenants.scope import across_organisations

INSTALLATION = {
    "system": pgettext_lazy("who", "the portal"),
    "scheduler": pgettext_lazy("who", "the schedule"),
    "command line": pgettext_lazy("who", "the command line"),
}
#: Who asks for the runs that no person started.
UNATTENDED = ("system", "scheduler")


def who(name: str) -> str:
    """A recorded actor's name, for people."""
    return str(INSTALLATION.get(name, name))


@dataclass(frozen=True)
class Actor:
    organisation: Organisation
    name: str
    roles: frozenset[str]
    #: The person who answers for the action: the member, or whoever issued the key.
    user: User | None = None
    key: ApiKey | None = None

    @classmethod
    def system(cls, organisation: Organisation, name: str = "system") -> "Actor":
        """The scheduler or the command line, which hold every role."""
        return cls(organisation, name, frozenset(roles_of(organisation.kind)))

    @classmethod
    def member(cls, user: User, slug: str) -> "Actor | None":
        with across_organisations():
            found = Membership.objects.filter(user=user, organisation__slug=slug).select_related("organisation").first()
        return cls(found.organisation, user.email, frozenset(found.roles), user) if found else None

    @classmethod
    def of_key(cls, key: ApiKey) -> "Actor":
        return cls(key.organisation, f"API: {key.name} ({key.prefix})", frozenset(key.roles), key.issued_by, key)

    def may(self, access: Access) -> bool:
        return any((self.organisation.kind, role) in access.pairs for role in self.roles)

    def require(self, access: Access) -> None:
        if not self.may(access):
            raise PermissionDenied(_("Your roles do not allow this."))
