"""Declares the reports of each subject."""

from apps.funds import kinds  # the lists of loaded data take their columns from the kinds of file
from apps.funds.breaches import reports as breaches
from apps.funds.checks import reports as checks
from apps.funds.checks import workings
from apps.funds.depositary import reports as depositary
from apps.funds.registers import reports as registers
from apps.funds.terms import reports as terms

__all__ = ["breaches", "checks", "depositary", "kinds", "registers", "terms", "workings"]
