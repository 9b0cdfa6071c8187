import re
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.exchange.surveillance import cases, requests
from apps.exchange.surveillance.access import REVIEWERS
from apps.exchange.surveillance.columns import FINDING_SHAPE, finding_values
from apps.exchange.surveillance.models import Case, Clause, Request
from apps.market.reading import Market
from apps.tenants.acting import Action, ActionForm, Outcome
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.forms import CodeField, DateField, DecimalField
from apps.tenants.models import User
from apps.tenants.phrases import Text


def _paragraph(label: Text, **more: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=10_000, widget=forms.Textarea(attrs={"rows": 3}), **more)


class OwnerForm(ActionForm):
    owner = forms.ModelChoiceField(
        User.objects.none(), label=_("Owner"), to_field_name="email", required=False, empty_label=_("No owner")
    )

    def prepare(self) -> None:
        self.fields["owner"].queryset = cases.possible_owners()  # type: ignore[attr-defined]
        self.initial.setdefault("owner", self.target.owner or self.actor.user)


class CommentForm(ActionForm):
    text = _paragraph(_("Comment"))


class GroundsForm(ActionForm):
    grounds = _paragraph(_("Grounds"))


class DecisionForm(GroundsForm):
    decision = forms.ChoiceField(label=_("Decision"), choices=Case.Decision.choices, widget=forms.RadioSelect)
    field_order = ["decision", "grounds"]


def _case_action(name: str, title: Text, service: Any, form: type[ActionForm], button: Text) -> Action:
    def perform(actor: Actor, case: Case, values: dict[str, Any]) -> Outcome:
        service(actor, case, **values)
        return Outcome(_("Saved."), cases.url_of(case), {"state": case.state})

    path = f"cases/<int:pk>/{name}/"
    return Action(f"case-{name}", path, title, REVIEWERS, perform, form, Case, button=button, returns=STATE)


STATE = {"state": {**schema.TEXT, "enum": Case.State.values}}
ASSIGN = _case_action("assign", _("Owner"), cases.assign, OwnerForm, _("Assign"))
COMMENT = _case_action("comment", _("Comment"), cases.comment, CommentForm, _("Add the comment"))
DECIDE = _case_action("decide", _("Decision"), cases.decide, DecisionForm, _("Close the case"))
REOPEN = _case_action("reopen", _("Reopen the case"), cases.reopen, GroundsForm, _("Reopen"))


class QuestionForm(ActionForm):
    clause = forms.ChoiceField(label=_("Test"), choices=[(code, Clause(code).label) for code in requests.TESTS])
    ticker = CodeField(label=_("Ticker"))
    date = DateField(label=_("Trading day"), help_text=_("For 13.1, the first trading day after the news."))
    time = forms.TimeField(
        label=_("Time of the news"),
        required=False,
        widget=forms.TimeInput(attrs={"type": "time", "step": 1}),
        help_text=_("For 13.2. Trades before this moment give the weighted average."),
    )
    persons = _paragraph(
        _("Persons in the group"),
        required=False,
        help_text=_("For 13.4. Client codes, or members' for their own trades, between commas or on separate lines."),
    )
    index_move = DecimalField(
        label=_("The index's overnight move, per cent"),
        required=False,
        min_value=-100,
        max_value=1000,
        help_text=_("For 13.1, and only if the index's opening value is not in the portal."),
    )

    def clean_ticker(self) -> str:
        instrument = Market().instruments.get(self.cleaned_data["ticker"])
        if instrument is None or not instrument.is_security:
            raise ValidationError(_("There is no such security among the instruments."))
        return instrument.ticker

    def clean_date(self) -> Any:
        day = self.cleaned_data["date"]
        if day > timezone.localdate() or not Market().calendar.is_trading(day):
            raise ValidationError(_("There was no trading on this day."))
        return day

    def clean_persons(self) -> tuple[str, ...]:
        """In upper case, as codes are on the tape."""
        codes = re.split(r"[,;\n\t]", self.cleaned_data["persons"].upper())
        return tuple(dict.fromkeys(filter(None, map(str.strip, codes))))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        needed = {Clause.INTRADAY.value: "time", Clause.WITHOUT_PERSON.value: "persons"}.get(values.get("clause", ""))
        if needed in values and values[needed] in (None, ()):
            self.add_error(needed, _("This test needs it."))
        return values


class RequestForm(QuestionForm):
    reference = forms.CharField(label=_("The request's number"), max_length=100)
    received = DateField(label=_("Received on"))
    answer_by = DateField(label=_("Answer by"), required=False, help_text=_("With a date, the answer becomes a duty."))
    note = _paragraph(_("What is asked"), required=False)
    field_order = ["reference", "received", "answer_by", "note"]

    def prepare(self) -> None:
        self.initial.setdefault("received", timezone.localdate())

    def clean_answer_by(self) -> Any:
        answer_by, received = self.cleaned_data["answer_by"], self.cleaned_data.get("received")
        if answer_by and received and answer_by < received:
            raise ValidationError(_("This is before the request was received."))
        return answer_by


class AnswerForm(ActionForm):
    answer = _paragraph(_("The answer's number and gist"))


def _test(actor: Actor, request: Request, values: dict[str, Any]) -> Outcome:
    asked = (values[name] for name in ("clause", "ticker", "date", "time", "persons", "index_move"))
    finding = requests.run_test(actor, request, requests.Question(*asked))
    message = _("The test is recorded.")
    return Outcome(message, requests.url_of(request), {"request": request.pk, "test": finding_values(finding)})


def _record(actor: Actor, target: None, values: dict[str, Any]) -> Outcome:
    return _test(actor, requests.record(actor, *(values[name] for name in RequestForm.field_order)), values)


def _answer(actor: Actor, request: Request, values: dict[str, Any]) -> Outcome:
    requests.mark_answered(actor, request, values["answer"])
    return Outcome(_("Saved."), requests.url_of(request))


TESTED = {"request": schema.INTEGER, "test": FINDING_SHAPE}
Action(
    "regulator-request-new",
    "regulator-requests/new/",
    _("Record a regulator's request"),
    REVIEWERS,
    _record,
    RequestForm,
    help=_("The test runs at once. More tests can be added to the request afterwards."),
    button=_("Record and test"),
    returns=TESTED,
)
Action(
    "regulator-request-test",
    "regulator-requests/<int:pk>/tests/",
    _("Add a test"),
    REVIEWERS,
    _test,
    QuestionForm,
    Request,
    button=_("Run the test"),
    returns=TESTED,
)
Action(
    "regulator-request-answer",
    "regulator-requests/<int:pk>/answer/",
    _("Record the answer"),
    REVIEWERS,
    _answer,
    AnswerForm,
    Request,
    help=_("The portal sends nothing to the regulator. Record here that you have."),
)
