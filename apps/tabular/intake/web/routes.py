from django.urls import path

from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.web import api as views
from apps.tabular.intake.web.pages import kinds_page, load_page, original, row_page, upload_page

pages = [
    path("files/", kinds_page, name="files"),
    *(upload_page(kind) for kind in KINDS.values()),
    *(row_page(kind) for kind in KINDS.values() if kind.by_row),
    path("loads/<int:pk>/", load_page, name="load"),
    path("uploads/<int:pk>/", original, name="uploaded-file"),
]
api = [
    *(views.upload_api(kind) for kind in KINDS.values()),
    path("loads/<int:pk>/", views.LoadView.as_view(), name="api-load"),
    path("loads/<int:pk>/bad-rows/", views.BadRowsView.as_view(), name="api-load-bad-rows"),
]
