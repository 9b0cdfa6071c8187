from apps.tabular.reporting import REPORTS
from apps.tabular.reporting.views import report_api, report_page

pages = [report_page(report) for report in REPORTS.values()]
api = [report_api(report) for report in REPORTS.values()]
