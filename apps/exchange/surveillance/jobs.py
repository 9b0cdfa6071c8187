from django.utils.translation import gettext_lazy as _

from apps.exchange.liquidity import results
from apps.exchange.liquidity.access import CALCULATORS
from apps.exchange.liquidity.forms import ClosedDays
from apps.exchange.liquidity.jobs import asked_days, day_report
from apps.exchange.liquidity.wording import listed, sentences
from apps.exchange.surveillance import duties, review
from apps.exchange.surveillance.models import Case, Check
from apps.tenants.phrases import Text, phrase
from apps.tenants.work import Job, Run


def _test(run: Run) -> Text:
    reviews = [review.run_tests(run.actor, day) for day in asked_days(run)]
    days = [each.day for each in reviews]
    found = Case.objects.filter(stands=True, finding__request=None, finding__day__range=(days[0], days[-1])).count()
    checks = Check.objects.filter(review__day__range=(days[0], days[-1]), outcome=Check.Outcome.UNTESTED)
    untested = sorted({*checks.values_list("ticker", flat=True)})
    return sentences(
        [
            phrase(_("Tested: %(days)s. Significant deviations: %(count)s."), days=listed(days, 5), count=found),
            phrase(_("These could not be tested: %(tickers)s."), tickers=listed(untested, 20)) if untested else "",
            reviews[-1].remark,
        ]
    )


SURVEILLANCE = Job(
    "surveillance",
    duties.RUN_TESTS.title,
    CALCULATORS,
    _test,
    form=ClosedDays,
    due=duties.REVIEWS.due,
    lane=results.LANE,
    help=_("It runs by itself after each close, and again after a correction. Running it twice opens no case twice."),
    result_url=day_report("surveillance"),
)
