from apps.funds.models.covers import CoverVersion, Decision, Dispatch, Link, ReceivedRegister, Register
from apps.funds.models.funds import Fund, GroupMember, Holdings, Limit, Regulation, Repo
from apps.funds.models.results import Breach, Exposure, FundDay, LimitCheck, Note
from apps.funds.models.terms import IssuerEvent, SecurityTerms, Specification

__all__ = [
    "Breach",
    "CoverVersion",
    "Decision",
    "Dispatch",
    "Exposure",
    "Fund",
    "FundDay",
    "GroupMember",
    "Holdings",
    "IssuerEvent",
    "Limit",
    "LimitCheck",
    "Link",
    "Note",
    "ReceivedRegister",
    "Register",
    "Regulation",
    "Repo",
    "SecurityTerms",
    "Specification",
]
