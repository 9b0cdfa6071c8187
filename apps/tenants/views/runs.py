"""Starting a job, and watching a run, by page and API."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants import audit
from apps.tenants.actors import Actor
from apps.tenants.api import schema
from apps.tenants.api.views import OrganisationView
from apps.tenants.models import JobRun
from apps.tenants.pages import is_fragment, page
from apps.tenants.roles import STAFF
from apps.tenants.scope import org_url
from apps.tenants.work import JOBS, Job, enqueue

RUN = schema.object_of(
    id=schema.INTEGER,
    job=schema.TEXT,
    options=schema.ANY_OBJECT,
    state={**schema.TEXT, "enum": JobRun.State.values},
    progress=schema.INTEGER,
    message=schema.TEXT,
    queued_at=schema.TIME,
    finished_at=schema.optional(schema.TIME),
)


def run_data(run: JobRun) -> dict[str, Any]:
    return audit.snapshot(run, *RUN["properties"])


def _start(actor: Actor, job: Job, options: dict[str, Any]) -> JobRun:
    run = enqueue(job, options, actor)
    audit.record(actor, "job.requested", job.name, after=run.options)
    return run


def job_page(job: Job) -> URLPattern:
    @page(job.access, post=job.access)
    def view(request: HttpRequest, actor: Actor) -> HttpResponse:
        assert job.form
        form = job.form(request.POST) if request.method == "POST" else job.form(initial=request.GET.dict())
        if form.is_valid():
            run = _start(actor, job, {name: form[name].data for name in form.fields})
            return redirect(org_url("run", pk=run.pk))
        action = {"help": job.help, "button": _("Run the job")}
        return render(request, "action.html", {"title": job.title, "form": form, "action": action})

    return path(f"jobs/{job.name}/", view, name=f"job-{job.name}")


def job_api(job: Job) -> URLPattern:
    assert job.form
    body = schema.form_body(job.form)

    class View(OrganisationView):
        access = write_access = job.access

        @extend_schema(summary=job.title, description=job.help or " ", request=body, responses={202: RUN})
        def post(self, request: Request) -> Response:
            return Response(run_data(_start(self.actor, job, dict(request.data))), status=202)

    return path(f"jobs/{job.name}/", View.as_view(), name=f"api-job-{job.name}")


@page(STAFF)
def run_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    run = get_object_or_404(JobRun, pk=pk, job__in=list(JOBS))
    job = JOBS[run.job]
    result_url = job.result_url(run.options) if job.result_url and run.state == run.State.DONE else ""
    template = "tenants/run_state.html" if is_fragment(request) else "tenants/run.html"
    labels = {name: field.label for name, field in job.form.base_fields.items()} if job.form else {}
    options = [(labels.get(name) or name, value) for name, value in run.options.items()]
    return render(request, template, {"title": job.title, "run": run, "options": options, "result_url": result_url})


class RunView(OrganisationView):
    """The state of a job's run."""

    access = STAFF

    @extend_schema(summary="A job's run", responses={200: RUN})
    def get(self, request: Request, pk: int) -> Response:
        return Response(run_data(get_object_or_404(JobRun, pk=pk)))
