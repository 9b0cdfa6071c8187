from apps.tenants.actors import Actor
from apps.tenants.models import Organisation
from apps.tenants.scope import org_url, within
from tests import support
from tests.operations.samples import publish


def latest(publication):
    return org_url(f"public-{publication.kind}", key="latest")


def test_a_repeated_request_costs_two_queries_and_an_etag_spares_the_body(exchange, client, django_assert_num_queries):
    url = latest(publish(exchange))
    first = client.get(url)
    with django_assert_num_queries(2):
        again = client.get(url)
    assert (again.content, again["Cache-Control"]) == (first.content, "public, max-age=15")
    assert client.get(url, headers={"If-None-Match": first["ETag"]}).status_code == 304


def test_a_correction_or_a_new_name_shows_at_once(exchange, client):
    url = latest(publish(exchange, words="First words"))
    tag = client.get(url)["ETag"]
    publish(exchange, words="Corrected words")
    assert "Corrected words" in client.get(url, headers={"If-None-Match": tag}).text
    Organisation.objects.update(name="Renamed")
    assert "Renamed" in client.get(url).text


def test_no_language_publisher_or_visitor_gets_anothers_page(exchange, client):
    url = latest(publish(exchange, words="Our words"))
    member = support.member("operator")
    assert member.user.email not in support.logged_in(member).get(url).text
    assert '<html lang="en">' in client.get(url).text
    assert '<html lang="ru">' in client.get(url, headers={"Accept-Language": "ru"}).text
    assert not client.get(url).cookies
    with within(other := support.organisation("exchange")):
        page = client.get(latest(publish(Actor.system(other), words="Their words"))).text
    assert "Their words" in page and "Our words" not in page
