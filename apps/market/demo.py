from apps.market.following import follow
from apps.tenants.demonstration import Demo, demo_step


@demo_step(40)
def follow_the_exchange(demo: Demo) -> None:
    for slug in ("broker", "broker-two", "manager"):
        with demo.acting(slug) as actor:
            follow(actor, demo.organisations["exchange"])
