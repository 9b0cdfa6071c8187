"""Replay each acceptance case of ../shared in a new database on the server that DATABASE_URL names."""

import os
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.harness import ROOT, new_database

SHARED = ROOT.parent / "shared"


def replay(case):
    with new_database():
        environment = {**os.environ, "SVOD": str(Path(sys.executable).with_name("svod"))}
        return subprocess.run([sys.executable, SHARED / "check-case", case], env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(max(replay(case) for case in sorted((SHARED / "cases").iterdir())))
