"""Declares the actions of each subject."""

from apps.funds.breaches import actions as breaches
from apps.funds.depositary import actions as depositary
from apps.funds.registers import actions as registers
from apps.funds.registers import editor
from apps.funds.terms import regulation
from apps.funds.trials import actions as trials

__all__ = ["breaches", "depositary", "editor", "registers", "regulation", "trials"]
