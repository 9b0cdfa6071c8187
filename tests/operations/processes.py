"""Real processes for tests: an installation's commands, and a Redis and a mail server of a test's own."""

import json
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress
from email import message_from_bytes, policy

import psutil
import pytest
import redis
from aiosmtpd.controller import Controller

from tests.support import ROOT

PATIENCE = 300
OURS = ("SVOD_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "DJANGO_", "AWS_", "LANG", "LC_", "PYTHONDONTWRITEBYTECODE")
PRODUCTION = {
    "SVOD_URL": "https://svod.test",
    "SVOD_SECRET_KEY": secrets.token_hex(32),
    "EMAIL_URL": "smtp://127.0.0.1:9",
    "SVOD_MAIL_FROM": "svod@svod.test",
}
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

needs_postgresql = pytest.mark.skipif(not os.environ.get("DATABASE_URL"), reason="DATABASE_URL names no PostgreSQL")


def eventually(condition, explain=lambda: ""):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {PATIENCE} s in vain. {explain()}"
        time.sleep(0.1)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def fetch(url, headers=None, data=None):
    """The status and the body. `data` is posted as JSON."""
    body = None if data is None else json.dumps(data).encode()
    request = urllib.request.Request(url, body, {"Content-Type": "application/json", **(headers or {})})
    try:
        with _direct.open(request, timeout=PATIENCE) as response:
            return response.status, response.read()
    except urllib.error.HTTPError as error:
        return error.code, error.read()


def is_free(port):
    with suppress(OSError), socket.create_server(("127.0.0.1", port)):
        return True
    return False


def is_alive(process):
    """A process is called a zombie once its first thread has ended, but keeps its sockets and locks until the last."""
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1)
    return False


class Running:
    """A command in the background."""

    def __init__(self, process, log):
        self.process, self.log = process, log

    def output(self):
        return self.log.read_text()

    def wait_until_it_says(self, pattern):
        def said():
            ended = self.process.poll() is not None
            found = re.search(pattern, self.output())
            assert found or not ended, self.output()
            return found

        return eventually(said, self.output)

    def address(self):
        return self.wait_until_it_says(r"Svod is at (\S+)/ ")[1]

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, word):
        """The child that has this word in its command, if it is running."""
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if word in child.cmdline():
                    return child
        return None

    def stop(self, how=signal.SIGTERM):
        """Its exit status, once everything that it started has ended too."""
        everyone = self.descendants() if self.process.poll() is None else []
        self.process.send_signal(how)
        status = self.process.wait(PATIENCE)
        eventually(lambda: not any(map(is_alive, everyone)), self.output)
        return status


class Installation:
    """A data folder and an environment, in which `svod` runs as a user would run it."""

    def __init__(self, folder, **variables):
        self.folder, self.started = folder, []
        folder.mkdir(exist_ok=True)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(OURS)}
        self.environment = {**inherited, "SVOD_DATA": str(folder / "data"), "PYTHONUTF8": "1", **variables}

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for running in self.started:
            running.stop(signal.SIGKILL)

    def _command(self, arguments):
        return [sys.executable, str(ROOT / "manage.py"), *map(str, arguments)]

    def attempt(self, *arguments, **variables):
        """The exit status and all that it printed."""
        done = subprocess.run(
            self._command(arguments),
            env=self.environment | variables,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=3 * PATIENCE,
        )
        return done.returncode, done.stdout

    def svod(self, *arguments, **variables):
        status, output = self.attempt(*arguments, **variables)
        assert status == 0, output
        return output

    def refusal(self, *arguments, **variables):
        status, output = self.attempt(*arguments, **variables)
        assert status != 0 and "Traceback" not in output, output
        return output

    def start(self, *arguments, **variables):
        log = self.folder / f"{len(self.started)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                self._command(arguments),
                env=self.environment | variables,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        self.started.append(Running(process, log))
        return self.started[-1]


class Redis:
    def __init__(self, *options):
        if not shutil.which("redis-server"):
            (pytest.fail if os.environ.get("CI") else pytest.skip)("redis-server is not on PATH")
        self.options, self.port = options or ("--save", ""), free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        command = ["redis-server", *self.options, "--bind", "127.0.0.1", "--port", str(self.port)]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        eventually(self._listens)
        return self

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def waiting(self, queue):
        return redis.Redis.from_url(self.url).llen(queue)

    def kill(self, *error):
        self.process.kill()
        self.process.wait()

    __enter__, __exit__ = start, kill


class MailServer:
    def __init__(self):
        self.letters = []
        self.controller = Controller(self, hostname="127.0.0.1", port=free_port(), ready_timeout=PATIENCE)
        self.url = f"smtp://127.0.0.1:{self.controller.port}"

    async def handle_DATA(self, server, session, envelope):
        self.letters.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def __enter__(self):
        self.controller.start()
        return self

    def __exit__(self, *error):
        self.controller.stop()
