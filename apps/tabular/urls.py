from apps.tabular.intake.web import routes
from apps.tabular.reporting import REPORTS
from apps.tabular.reporting.views import report_api, report_page

pages = [*routes.pages, *(report_page(report) for report in REPORTS.values())]
api = [*routes.api, *(report_api(report) for report in REPORTS.values())]
