from apps.brokers.book import categories, lists
from apps.brokers.notices import disclosure, invitations
from apps.brokers.orders import actions as orders

__all__ = ["categories", "disclosure", "invitations", "lists", "orders"]
