"""The files that a manager loads, beyond market data."""

from apps.funds.kinds import covers, funds, holdings, limits, repos, terms

__all__ = ["covers", "funds", "holdings", "limits", "repos", "terms"]
