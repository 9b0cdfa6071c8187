"""The processes of an installation: the site, a worker for each queue, and the scheduler."""

import errno
import logging
import os
import socket
import sys
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Collection
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.db import connections
from django.utils.translation import gettext_lazy as _
from filelock import FileLock

from apps.operations.supervisor import Child, supervise
from apps.tenants.errors import Refusal

logger = logging.getLogger(__name__)
QUEUES = ("urgent", "default", "imports", "mail")
PARTS = ("web", *QUEUES, "scheduler")
#: The folder that holds the `apps` and `portal` packages.
ROOT = Path(__file__).resolve().parents[2]
# Each worker would repeat Celery's warning about root, which `serve` gives once.
CELERY = [sys.executable, "-W", "ignore:You're running the worker", "-m", "celery", "--app", "portal.celery", "--quiet"]


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise ArgumentTypeError(f"{text!r} is not a number from {least} to {most}")
        return int(text)

    return parse


def add_address_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument(
        "--port", type=whole_number(0, 65535), default=8000, help="0 takes a free one (default: %(default)s)"
    )


def listen(host: str, port: int) -> socket.socket:
    """The supervisor holds the socket, so requests wait while gunicorn restarts."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise Refusal(_("Port %(port)s is taken. Choose another with --port."), port=port) from None
        raise Refusal(_("Cannot listen on %(host)s:%(port)s: %(why)s"), host=host, port=port, why=error) from None


def migrate() -> None:
    with FileLock(settings.DATA_FOLDER / "locks" / "migrate"):
        call_command("migrate", verbosity=0, skip_checks=True)


def _authority(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _answers(listener: socket.socket) -> bool:
    probe = HTTPConnection(_authority(listener), timeout=1)
    try:
        probe.request("GET", "/health/")
        probe.getresponse().read()
    except (OSError, HTTPException):
        return False
    finally:
        probe.close()
    return True


def _web(listener: socket.socket, processes: int) -> Child:
    options = ["--config", "python:portal.gunicorn", "--bind", f"fd://{listener.fileno()}", "--workers", str(processes)]
    return Child("web", [sys.executable, "-m", "gunicorn", *options], [listener.fileno()])


def _worker(queue: str) -> Child:
    alone = ["--pool", "solo", "--concurrency", "1", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    return Child(queue, [*CELERY, "worker", "--queues", queue, *alone])


def serve(
    listener: socket.socket | None,
    on_ready: Callable[[str], None],
    parts: Collection[str] = PARTS,
    web_processes: int = 2,
    workers: int = 1,
) -> None:
    """Run the parts until stopped. `on_ready` gets the site's address once it answers."""
    environment = {**os.environ, "SVOD_DATA": str(settings.DATA_FOLDER), "CELERY_SKIP_CHECKS": "1"}
    children = [_worker(queue) for queue in QUEUES if queue in parts for _number in range(workers)]
    if "scheduler" in parts:
        children.append(Child("scheduler", [*CELERY, "beat"]))
    if listener:
        environment["SVOD_URL"] = os.environ.get("SVOD_URL") or f"http://{_authority(listener)}"
        children.insert(0, _web(listener, web_processes))

    def announce() -> bool:
        if listener:
            if not _answers(listener):
                return False
            on_ready(environment["SVOD_URL"].rstrip("/") + "/")
        return True

    if os.geteuid() == 0:
        logger.warning("Svod is running as root, which it does not need.")
    connections.close_all()
    supervise(children, ROOT, environment, announce)
