"""What benchmarks share: a throwaway installation, a stopwatch, a server on loopback, and figures against targets.

With DATABASE_URL set, the installation is a new database on that PostgreSQL server; otherwise it is embedded.
"""

import os
import resource
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from tests.databases import new_database

ROOT = Path(__file__).resolve().parents[2]
missed = []


@contextmanager
def installation():
    """Set Django up on an empty installation and yield its folder. Import the apps inside the block; once a process."""
    with tempfile.TemporaryDirectory(prefix="svod-bench-") as folder, new_database() as database:
        os.environ |= {**database, "SVOD_DATA": folder, "DJANGO_SETTINGS_MODULE": "portal.settings"}
        os.environ |= {"SVOD_API_RATE": "100000/s", "SVOD_OPEN_API_RATE": "100000/s"}
        import django
        from django.core.management import call_command

        django.setup()
        call_command("migrate", verbosity=0)
        yield Path(folder)


def _peak_gigabytes():
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**30


@contextmanager
def measured():
    """Gives `.seconds`, `.cpu` and `.gigabytes`: the process's peak resident memory, on Linux during the block."""
    if Path("/proc/self/clear_refs").exists():
        Path("/proc/self/clear_refs").write_text("5")
    result, start, cpu = SimpleNamespace(), time.perf_counter(), time.process_time()
    yield result
    result.seconds, result.cpu = time.perf_counter() - start, time.process_time() - cpu
    result.gigabytes = _peak_gigabytes()


@contextmanager
def served(workers=2):
    """gunicorn on a free loopback port, over the current installation. Yields its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        bind = f"127.0.0.1:{probe.getsockname()[1]}"
    command = [sys.executable, "-m", "gunicorn", "portal.wsgi", "-b", bind, "-w", str(workers), "--log-level", "error"]
    server = subprocess.Popen(command, cwd=ROOT)
    try:
        for _attempt in range(300):
            try:
                urllib.request.urlopen(f"http://{bind}/login/", timeout=30).close()
                break
            except OSError:
                time.sleep(0.2)
        else:
            raise RuntimeError("gunicorn did not start")
        yield f"http://{bind}"
    finally:
        server.terminate()
        server.wait()


def percentile(values, percent):
    return sorted(values)[-(-len(values) * percent // 100) - 1]


def figure(what, value, unit="", *, at_most=None, at_least=None):
    """Print a figure, and with a target whether it was met."""
    line = f"  {what:<78} {value:>10.{3 if value < 10 else 1}f} {unit:<6}"
    if at_most is not None or at_least is not None:
        met = value <= at_most if at_most is not None else value >= at_least
        line += (
            f" target {f'≤ {at_most:g}' if at_most is not None else f'≥ {at_least:g}'}: {'met' if met else 'MISSED'}"
        )
        if not met:
            missed.append(what)
    print(line.rstrip(), flush=True)


def finish():
    """End a benchmark: its exit code says whether every target was met."""
    sys.exit(1 if missed else 0)
