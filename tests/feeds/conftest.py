import pytest

from tests.support.sources import SECRET, Market, Vtn, fetch_due, stand_in


class Feeds:
    """The feeds of a site's area `a`, which has hourly slots, and a stand-in for their source."""

    def __init__(self, site, server):
        self.site, self.server, self.source = site, server, server.answer
        site.area(slot_minutes=60)

    def put(self, kind="nord_pool", name="f", area="a", expect=(200, 201), headers=None, **fields):
        defaults = {"client_id": "ven", "client_secret": SECRET} if kind == "openadr" else {"zone": "NO1"}
        body = {"type": kind, "url": self.server.url, **defaults, **({"token": SECRET} if kind == "entsoe" else {})}
        return self.site.send("PUT", f"/areas/{area}/feeds/{name}", body | fields, expect, headers=headers)

    def fetch(self, hours=0, seconds=0):
        """Let time pass, fetch what is then due, and return how many requests that took."""
        self.site.wait(hours, seconds)
        before = len(self.server.asked)
        fetch_due(self.site.service)
        return len(self.server.asked) - before

    def get(self, name="f", area="a"):
        return self.site.send("GET", f"/areas/{area}/feeds/{name}")

    def series(self, kind, hours=3, start=0, area="a"):
        span = {"start": self.site.at(start), "end": self.site.at(start + hours)}
        return self.site.send("GET", f"/areas/{area}/series/{kind}", params=span)

    def values(self, *arguments, **options):
        return self.series(*arguments, **options)["values"]


@pytest.fixture
def market(site):
    with stand_in(Market()) as server:
        yield Feeds(site, server)


@pytest.fixture
def dso(site):
    with stand_in(Vtn()) as server:
        yield Feeds(site, server)
