from argparse import ArgumentParser
from typing import Any

from apps.tenants import commands
from apps.tenants.work import JOBS, run_now


class Command(commands.Command):
    help = "Run a job to its end in this process."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug")
        parser.add_argument("job", help=", ".join(name for name, job in JOBS.items() if job.form))
        commands.add_option_flags(parser, [job.form for job in JOBS.values() if job.form])

    def handle(self, *args: Any, slug: str, job: str, **options: Any) -> None:
        with commands.acting_for(slug) as actor:
            chosen = JOBS.choose(job, (name for name, each in JOBS.items() if each.form and actor.may(each.access)))
            self.stdout.write(str(run_now(chosen, commands.given_options(options), actor).message))
