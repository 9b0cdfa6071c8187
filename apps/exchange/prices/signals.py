"""For the apps that build on prices. Both are sent in the exchange's scope, inside the transaction that stores them."""

from django.dispatch import Signal

#: With `organisation`, `day` and `changed`, in date order, for each day closed or rechecked. An exception undoes it.
day_closed = Signal()

#: With `organisation`, `day`, `time` and each ticker's `opening` price. Late trades may have changed earlier minutes.
minute_calculated = Signal()
