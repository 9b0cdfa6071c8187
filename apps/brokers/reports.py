from apps.brokers.book import reports as book
from apps.brokers.closing import reports as closing
from apps.brokers.monitoring import reports as monitoring
from apps.brokers.monitoring import stress
from apps.brokers.notices import cabinet
from apps.brokers.notices import reports as notices
from apps.brokers.orders import reports as orders

__all__ = ["book", "cabinet", "closing", "monitoring", "notices", "orders", "stress"]
