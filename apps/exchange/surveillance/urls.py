from django.urls import path

from apps.exchange.surveillance import views

ROUTES = (
    ("cases/<int:pk>/", "case", views.case_page, views.CaseView),
    ("surveillance-tests/<int:pk>/", "finding", views.finding_page, views.FindingView),
    ("regulator-requests/<int:pk>/", "regulator-request", views.request_page, views.RequestView),
)
pages = [path(address, view, name=name) for address, name, view, _api in ROUTES]
api = [path(address, view.as_view(), name=f"api-{name}") for address, name, _page, view in ROUTES]
