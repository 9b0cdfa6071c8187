"""Keeps child processes running, and takes them along however it ends."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

logger = logging.getLogger(__name__)
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
GRACE_SECONDS = 10
LONGEST_PAUSE = 30
#: A child that lived this long was not failing at start-up, and is restarted at once.
STEADY_SECONDS = 30
# Its input ends when the supervisor does, even by SIGKILL. It then kills its process group.
GUARD = ["/bin/sh", "-c", "read line; kill -s KILL 0"]


@dataclass
class Child:
    """A command in a process group of its own, led by a guard."""

    name: str
    command: Sequence[str]
    descriptors: Sequence[int] = ()
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    guard: subprocess.Popen[bytes] | None = field(default=None, init=False)
    start_at: float = field(default=0, init=False)
    pause: float = field(default=0, init=False)

    @property
    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self, folder: Path, environment: Mapping[str, str]) -> None:
        self.start_at = time.monotonic()
        self.guard = subprocess.Popen(GUARD, stdin=subprocess.PIPE, process_group=0)
        self.process = subprocess.Popen(
            self.command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            cwd=folder,
            env=environment,
            pass_fds=self.descriptors,
            process_group=self.guard.pid,
        )

    def kill(self) -> None:
        """End it and whatever it started."""
        if self.guard:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.guard.pid, signal.SIGKILL)
            self.guard.communicate()
        if self.process:
            self.process.wait()
        self.process = self.guard = None

    def plan_restart(self) -> None:
        now = time.monotonic()
        self.pause = 0 if now - self.start_at > STEADY_SECONDS else min(2 * self.pause or 0.5, LONGEST_PAUSE)
        self.start_at = now + self.pause


def supervise(
    children: Sequence[Child], folder: Path, environment: Mapping[str, str], announce: Callable[[], bool]
) -> None:
    """Run until a stop signal. `announce` is called until it returns true. A second signal cuts the grace short."""
    signals: list[int] = []
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup is honoured
            signal.signal(number, lambda number, frame: signals.append(number))
    announced = False
    try:
        while not signals:
            for child in children:
                if child.process and not child.is_running:
                    logger.error("%s ended with status %s and will be restarted", child.name, child.process.returncode)
                    child.kill()
                    child.plan_restart()
                if child.process is None and time.monotonic() >= child.start_at:
                    child.start(folder, environment)
            announced = announced or announce()
            time.sleep(0.2)
        for child in children:
            if child.process:
                child.process.terminate()
        deadline = time.monotonic() + GRACE_SECONDS
        while len(signals) < 2 and time.monotonic() < deadline and any(child.is_running for child in children):
            time.sleep(0.05)
    finally:
        for child in children:
            child.kill()
