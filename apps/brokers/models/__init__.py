"""Every index starts with the organisation, as every query does."""

from apps.brokers.models.book import Assessment, Client, Movement, Portfolio, State
from apps.brokers.models.calls import Closing, Execution, Halt, MarginCall, Notice
from apps.brokers.models.monitoring import Inputs, Revaluation, Snapshot, Terms
from apps.brokers.models.orders import Fill, Order
from apps.brokers.models.rates import BrokerRate, ListEntry, PortfolioRate, RiskRate, TermsChange

__all__ = [
    "Assessment",
    "BrokerRate",
    "Client",
    "Closing",
    "Execution",
    "Fill",
    "Halt",
    "Inputs",
    "ListEntry",
    "MarginCall",
    "Movement",
    "Notice",
    "Order",
    "Portfolio",
    "PortfolioRate",
    "Revaluation",
    "RiskRate",
    "Snapshot",
    "State",
    "Terms",
    "TermsChange",
]
