"""Jobs: declared once, queued as rows, run by any worker, and asked for by the scheduler when due."""

from apps.tenants.work.job import JOBS, Job, Run
from apps.tenants.work.queue import enqueue, queueing_last, run_now

__all__ = ["JOBS", "Job", "Run", "enqueue", "queueing_last", "run_now"]
