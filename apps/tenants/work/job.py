from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from django import forms

from apps.tenants.actors import Actor
from apps.tenants.models import JobRun
from apps.tenants.phrases import Text
from apps.tenants.registry import Registry
from apps.tenants.roles import Access

JOBS: Registry["Job"] = Registry()


@dataclass(frozen=True)
class Run:
    """What a job is handed: an actor with every role and the requester's name, and its cleaned options."""

    actor: Actor
    options: dict[str, Any]
    record: JobRun

    def progress(self, done: int, total: int) -> None:
        """Others see this at once only if it is called outside a transaction."""
        percent = 100 * done // max(total, 1)
        if percent != self.record.progress:
            self.record.progress = percent
            self.record.save(update_fields=["progress"])


@dataclass(frozen=True)
class Job:
    """`perform` opens its own transactions, returns a summary, and must be safe to run again from the start."""

    name: str
    title: Text
    access: Access
    perform: Callable[[Run], Text]
    #: Its options. A job without a form is internal: it has no page, route or command, and takes any JSON.
    form: type[forms.Form] | None = None
    #: The options of each run that is due at a moment and not done. It is asked every few seconds: keep it cheap.
    due: Callable[[datetime], Iterable[Mapping[str, Any]]] | None = None
    queue: Literal["urgent", "default", "imports", "mail"] = "default"
    #: In an organisation, jobs of one lane run one at a time. By default a job is its own lane.
    lane: str = ""
    #: It runs so often that its successful scheduled runs are hidden from the list and forgotten after a day.
    routine: bool = False
    help: Text = ""
    #: Where to see what a finished run made, given its stored options.
    result_url: Callable[[Mapping[str, Any]], str] | None = None

    def __post_init__(self) -> None:
        JOBS.add(self.name, self)

    @property
    def lock_name(self) -> str:
        return f"lane:{self.lane or self.name}"
