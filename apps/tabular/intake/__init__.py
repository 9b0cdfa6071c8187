"""Files in. An app declares a `FileKind` in its `kinds.py` and gets the upload page, the API route and `svod load`.

    def store(actor: Actor, batch: intake.Batch) -> intake.Stored:
        for row in batch.rows: ...

    LIMITS = intake.FileKind(
        name="limits", title=_("Limits"), access=..., store=store, key=("fund",),
        fields=(intake.Code("fund", _("Fund")), intake.Number("max_share", _("Largest share"), above=0, percent=True)),
        example=({"fund": "F1", "max_share": "25"},),
    )

A file goes through `formats` (bytes to grids of text), `header` (columns to fields) and `values` (text to types),
and reaches the kind as a `Batch`. `loading` stores it.
"""

from apps.tabular.intake.batch import Batch
from apps.tabular.intake.fields import Choice, Code, Day, Field, Flag, Integer, Moment, Number, String
from apps.tabular.intake.kind import FileKind, Stored
from apps.tabular.intake.options import Options
from apps.tabular.intake.problems import BadRows
from apps.tabular.intake.values.column import Unfit

__all__ = [
    "BadRows",
    "Batch",
    "Choice",
    "Code",
    "Day",
    "Field",
    "FileKind",
    "Flag",
    "Integer",
    "Moment",
    "Number",
    "Options",
    "Stored",
    "String",
    "Unfit",
]
