"""The routes for load balancers and monitoring."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.crypto import constant_time_compare

from apps.operations import health


def alive(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"status": "ok"})


def ready(request: HttpRequest) -> HttpResponse:
    checks = health.survey()
    serves = all(checks[name] for name in health.NEEDED_TO_SERVE)
    status = "ok" if all(checks.values()) else "degraded" if serves else "unavailable"
    return JsonResponse({"status": status, "checks": checks}, status=200 if serves else 503)


def metrics(request: HttpRequest) -> HttpResponse:
    from apps.operations.metrics import exposition  # prometheus_client is slow to import

    if not settings.METRICS_TOKEN:
        return HttpResponse("Set SVOD_METRICS_TOKEN to switch metrics on.\n", "text/plain", status=404)
    if not constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {settings.METRICS_TOKEN}"):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(exposition(), "text/plain; version=0.0.4; charset=utf-8")


PROBES: dict[str, Callable[[HttpRequest], HttpResponse]] = {"/health": alive, "/ready": ready, "/metrics": metrics}
