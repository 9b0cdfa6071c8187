from django.urls import path

from apps.duties import views

pages = [
    path("", views.home, name="home"),
    path("calendar/", views.calendar, name="duty-calendar"),
]
