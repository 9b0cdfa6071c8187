from apps.tabular.intake.uploads import LOAD, TIDY

__all__ = ["LOAD", "TIDY"]
