"""Finding things on the dashboard."""

from playwright.sync_api import expect

from tests.support import servers

expect.set_options(timeout=30_000)


def open_view(page, view, key=servers.ADMIN_KEY):
    page.goto(f"/#key={key}")
    page.get_by_role("link", name=view, exact=True).click()
    assert key not in page.url


def lines_drawn(page, label):
    chart = page.get_by_role("img", name=label)
    expect(chart.locator(".scatterlayer .trace").first).to_be_attached()
    return chart.evaluate("chart => Object.fromEntries(chart.data.map((line) => [line.name, line.y]))")
