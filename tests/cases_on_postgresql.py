"""Replay each acceptance case of ../shared in a new database on the server that DATABASE_URL names."""

import os
import subprocess
import sys
from pathlib import Path

from tests.databases import new_database

SHARED = Path(__file__).resolve().parents[2] / "shared"


def replay(case):
    with new_database() as database:
        environment = {**os.environ, **database, "SVOD": str(Path(sys.executable).with_name("svod"))}
        return subprocess.run([sys.executable, SHARED / "check-case", case], env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(max(replay(case) for case in sorted((SHARED / "cases").iterdir())))
