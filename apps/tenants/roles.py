"""Kinds of organisation, the roles in each, and who may do a thing."""

from dataclasses import dataclass

from django.db import models
from django.utils.translation import gettext_lazy as _


class Kind(models.TextChoices):
    EXCHANGE = "exchange", _("Exchange")
    BROKER = "broker", _("Broker")
    MANAGER = "manager", _("Fund manager")
    DEPOSITARY = "depositary", _("Depositary")


class Role(models.TextChoices):
    ADMINISTRATOR = "administrator", _("Administrator")
    AUDITOR = "auditor", _("Auditor")
    OPERATOR = "operator", _("Operator")
    ANALYST = "analyst", _("Analyst")
    APPROVER = "approver", _("Approver")
    RISK_OFFICER = "risk_officer", _("Risk officer")
    CLIENT = "client", _("Client")
    PORTFOLIO_MANAGER = "portfolio_manager", _("Portfolio manager")
    CONTROLLER = "controller", _("Controller")


_WORKING_ROLES = {
    Kind.EXCHANGE: (Role.OPERATOR, Role.ANALYST, Role.APPROVER),
    Kind.BROKER: (Role.RISK_OFFICER, Role.CLIENT),
    Kind.MANAGER: (Role.PORTFOLIO_MANAGER, Role.RISK_OFFICER),
    Kind.DEPOSITARY: (Role.CONTROLLER,),
}


def roles_of(kind: str) -> tuple[Role, ...]:
    return (*_WORKING_ROLES[Kind(kind)], Role.ADMINISTRATOR, Role.AUDITOR)


def staff_roles_of(kind: str) -> tuple[Role, ...]:
    return tuple(role for role in roles_of(kind) if role != Role.CLIENT)


@dataclass(frozen=True)
class Access:
    """The (kind of organisation, role) pairs that are let in. Combine with `|`."""

    pairs: frozenset[tuple[str, str]]

    @classmethod
    def of(cls, kind: Kind, *roles: Role) -> "Access":
        return cls(frozenset((kind, role) for role in roles))

    @classmethod
    def staff(cls, *kinds: Kind) -> "Access":
        """Everyone but clients, read-only auditors included: for reading. With no kinds, in every kind."""
        return cls(frozenset((kind, role) for kind in kinds or Kind for role in staff_roles_of(kind)))

    @classmethod
    def everywhere(cls, *roles: Role) -> "Access":
        return cls(frozenset((kind, role) for kind in Kind for role in roles if role in roles_of(kind)))

    def __or__(self, other: "Access") -> "Access":
        return Access(self.pairs | other.pairs)

    def roles_in(self, kind: str) -> list[Role]:
        return [role for role in roles_of(kind) if (kind, role) in self.pairs]

    def covers(self, kind: str) -> bool:
        return any(kind == own for own, _role in self.pairs)


MEMBERS = Access.everywhere(*Role)
STAFF = Access.staff()
ADMINISTRATORS = Access.everywhere(Role.ADMINISTRATOR)
OVERSEERS = Access.everywhere(Role.ADMINISTRATOR, Role.AUDITOR)
