"""For surveillance. Both are sent inside the transaction that stores the result."""

from django.dispatch import Signal

#: With `quarter`.
list_calculated = Signal()

#: With `day`, when that day's figures are new or have new inputs.
morning_changed = Signal()
