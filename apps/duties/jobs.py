from apps.duties.outbox import SEND_MAIL
from apps.duties.reminders import REMIND

__all__ = ["REMIND", "SEND_MAIL"]
