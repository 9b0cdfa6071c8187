from django.urls import path, re_path

from apps.exchange.indices.views import changes, editor, values
from apps.exchange.indices.views import public as lists
from apps.exchange.indices.views.api import ChangeView

VALUE = r"^indices/(?P<slug>[-\w]+)/(?P<day>[0-9]{4}-[0-9]{2}-[0-9]{2})/$"

pages = [
    path("indices/<slug:slug>/", values.index_page, name="index"),
    re_path(VALUE, values.value_page, name="index-value"),
    path("index-changes/<int:pk>/", changes.change_page, name="index-change"),
    path("index-changes/<int:pk>/edit/", editor.editor, name="index-change-edit"),
    path("index-changes/<int:pk>/attached.pdf", changes.attached_pdf, name="index-change-pdf"),
]
api = [path("index-changes/<int:pk>/", ChangeView.as_view(), name="api-index-change")]
public = [
    path("indices/", lists.indices_page, name="public-indices"),
    path("indices/<slug:slug>/", values.public_index_page, name="public-index"),
    re_path(VALUE, values.public_value_page, name="public-index-value"),
    *(each.page() for each in lists.LISTS),
]
open_api = [
    path("indices/", lists.IndicesView.as_view(), name="api-public-indices"),
    *(each.api() for each in lists.LISTS),
]
