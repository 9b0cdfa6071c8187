"""`python -m tests.benchmarks [NAME...]` runs the benchmarks, each in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

names = sys.argv[1:] or sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
database = "PostgreSQL" if os.environ.get("DATABASE_URL") else "SQLite"
failed = []
for name in names:
    print(f"{name} ({database}, {os.cpu_count()} cores)", flush=True)
    if subprocess.run([sys.executable, "-m", f"tests.benchmarks.bench_{name}"], check=False).returncode:
        failed.append(name)
sys.exit(f"Missed a target or failed: {', '.join(failed)}" if failed else 0)
