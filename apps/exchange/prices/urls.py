from django.urls import path, re_path

from apps.exchange.prices import public as open_views
from apps.exchange.prices import views

PRICE = r"^prices/(?P<day>[0-9]{4}-[0-9]{2}-[0-9]{2})/(?P<ticker>.+)/$"

pages = [re_path(PRICE, views.price_page, name="price")]
api = [re_path(PRICE, views.PriceView.as_view(), name="api-price")]
public = [
    path("securities/", open_views.securities_page, name="public-securities"),
    path("securities/<path:ticker>/", open_views.security_page, name="public-security"),
    path("current-prices/", open_views.current_page, name="public-current-prices"),
]
open_api = [
    path("securities/", open_views.SecuritiesView.as_view(), name="api-public-securities"),
    path("securities/<path:ticker>/", open_views.SecurityView.as_view(), name="api-public-security"),
    path("current-prices/", open_views.CurrentPricesView.as_view(), name="api-public-current-prices"),
]
