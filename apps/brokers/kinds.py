from apps.brokers.book import lists, portfolios, positions, rates
from apps.brokers.closing import kinds as closing
from apps.brokers.orders import kinds as orders

__all__ = ["closing", "lists", "orders", "portfolios", "positions", "rates"]
