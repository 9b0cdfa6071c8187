"""The kinds of file that any organisation loads."""

from apps.market.kinds import calendar, contracts, history, instruments, prices

__all__ = ["calendar", "contracts", "history", "instruments", "prices"]
