from apps.tenants.models.base import AppendOnly, AppendOnlyError, Chained, ExactField, Owned
from apps.tenants.models.organisation import Organisation, User
from apps.tenants.models.people import ApiKey, Invitation, Membership
from apps.tenants.models.records import AuditEntry, Event, IdempotentReply, SettingValue
from apps.tenants.models.runs import JobRun

__all__ = [
    "ApiKey",
    "AppendOnly",
    "AppendOnlyError",
    "AuditEntry",
    "Chained",
    "Event",
    "ExactField",
    "IdempotentReply",
    "Invitation",
    "JobRun",
    "Membership",
    "Organisation",
    "Owned",
    "SettingValue",
    "User",
]
