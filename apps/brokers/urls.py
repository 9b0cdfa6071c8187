from django.urls import path

from apps.brokers.book.categories import assessment_page
from apps.brokers.closing.reports import closing_page
from apps.brokers.monitoring.views import overview_fragment, portfolio_page
from apps.brokers.notices import cabinet

pages = [
    path("margin/overview/", overview_fragment, name="margin-overview"),
    path("portfolios/<int:pk>/", portfolio_page, name="portfolio"),
    path("portfolios/<int:pk>/closing/", closing_page, name="closing"),
    path("notices/<int:pk>/", cabinet.notice_page, name="notice"),
    path("clients/assessments/<int:pk>/", assessment_page, name="assessment"),
    path("cabinet/", cabinet.cabinet, name="cabinet"),
    path("cabinet/portfolios/<int:pk>/", cabinet.cabinet_portfolio, name="cabinet-portfolio"),
    path("cabinet/notices/<int:pk>/", cabinet.cabinet_notice, name="cabinet-notice"),
]
