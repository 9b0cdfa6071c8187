from celery import shared_task

from apps.tenants.models import Organisation
from apps.tenants.scope import within
from apps.tenants.work import queue, schedule


@shared_task(name="svod.run")
def run(organisation_id: int, run_id: int) -> None:
    with within(Organisation.objects.get(pk=organisation_id)):
        queue.execute(run_id)


@shared_task(name="svod.tick")
def tick() -> None:
    schedule.tick()
