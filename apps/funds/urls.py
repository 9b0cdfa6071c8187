from django.urls import path

from apps.funds.breaches.views import breach_page
from apps.funds.checks.views import fund_page
from apps.funds.depositary.views import ReceivedView, received_page
from apps.funds.registers.views import RegisterView, new_cover, register_page
from apps.funds.terms.regulation import RegulationView, regulation_page

pages = [
    path("funds/<str:fund>/", fund_page, name="fund"),
    path("breaches/<int:pk>/", breach_page, name="breach"),
    path("covers/new/", new_cover, name="new-cover"),
    path("registers/<int:number>/", register_page, name="register"),
    path("regulations/<int:pk>/", regulation_page, name="regulation"),
    path("inbox/<int:pk>/", received_page, name="received"),
]
api = [
    path("registers/<int:number>/", RegisterView.as_view(), name="api-register"),
    path("regulations/<int:pk>/", RegulationView.as_view(), name="api-regulation"),
    path("inbox/<int:pk>/", ReceivedView.as_view(), name="api-received"),
]
