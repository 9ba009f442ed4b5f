from playwright.sync_api import expect

from heatbound.operations.alerts import acknowledge
from tests.support.dashboard import PASSWORD, Dashboard, FakeDemo, yesterday
from tests.support.site import record, station

MARKUP = '<script>alert(1)</script><a href="//x.example">&amp;</a><b>%{y}'
expect.set_options(timeout=60_000)


def leak(site, path="block/heating"):
    site.post(*(record(yesterday() + hour, circuit=path, return_mass_t=9) for hour in range(3)))


def refresh(page):
    """As its timer would."""
    page.evaluate("dispatchEvent(new Event('online'))")


def test_from_signing_in_to_an_acknowledged_leak_by_keyboard(web, browse):
    leak(web.site)
    name, page = web.user("dispatcher"), browse(web, role=None)
    page.goto("/")
    expect(page.get_by_label("User name")).to_be_focused()
    for text, key in ((name, "Tab"), (PASSWORD, "Enter")):
        page.keyboard.type(text)
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("Overview")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_in_viewport()
    page.keyboard.press("Enter")

    def tab_to(text):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.locator(":focus").inner_text().startswith(text):
                return expect(page.locator(":focus")).to_have_css("outline-style", "solid")
        raise AssertionError(f"Tab never reached {text}")

    tab_to("Leak")
    page.keyboard.press("Enter")
    expect(page.locator("#chart-imbalance .legend")).to_contain_text("Beyond tolerance")
    tab_to("Acknowledge")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Alert 1 is acknowledged.")).to_be_visible()
    assert web.site.alerts()[0]["acknowledged"]


def test_a_name_with_markup_stays_text_on_pages_and_in_charts(lite, browse):
    lite.apply(station(name=MARKUP))
    leak(lite)
    page = browse(Dashboard(lite, FakeDemo("block")))
    for address in ("/", "/alerts", "/alerts/1", "/stations/block/explain", "/stations/block"):
        page.goto(address)
        expect(page.locator("main")).to_contain_text(MARKUP)
        assert page.locator("body script, body b, [href*='x.example']").count() == 0
    page.evaluate(
        """(text) => {
            const data = [{ type: "bar", x: [text], y: [1], name: text, hovertext: [text] }];
            const chart = Object.assign(document.createElement("div"), { id: "named" });
            chart.className = "chart";
            chart.dataset.chart = JSON.stringify({ data, layout: { showlegend: true } });
            document.querySelector("main").prepend(chart);
            dispatchEvent(new Event("refreshed"));
        }""",
        MARKUP,
    )
    expect(page.locator("#named .legendtext")).to_have_text(MARKUP)
    page.locator("#named .nsewdrag").hover()
    expect(page.locator("#named .hoverlayer")).to_contain_text(MARKUP)
    assert page.locator("#named a").count() == 0


def test_a_chart_follows_the_theme_fits_a_phone_and_opens_an_explanation(web, browse):
    web.site.apply(station(name="Многоквартирный" * 6))
    page = browse(web, "viewer", color_scheme="dark", viewport={"width": 390, "height": 800})
    page.goto("/stations/block?start=2026-01-15&step=day&lang=ru")
    web.site.post(record(0, hours=24))
    refresh(page)
    expect(page.locator("#chart-flows .legend")).to_be_visible()  # which the page did not have
    legend = page.locator("#chart-heat .legendtext").first
    expect(legend).to_have_css("fill", "rgb(154, 169, 184)")
    page.get_by_role("button", name="Тёмная тема").click()
    expect(legend).to_have_css("fill", "rgb(88, 103, 118)")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.locator("#chart-heat .nsewdrag").first.hover(force=True)
    expect(page.locator("#chart-heat .hoverlayer")).to_contain_text("ГДж")
    page.mouse.down(), page.mouse.up()
    expect(page.get_by_role("heading", level=1)).to_have_text("Расшифровка")
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.goto("/alerts?station=block")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_overview_refreshes_keeps_focus_and_text_and_says_when_the_server_is_lost(web, browse):
    web.site.apply(station("depot"))
    page = browse(web, "dispatcher")
    page.clock.install()
    page.goto("/")
    page.keyboard.type("/dep")
    expect(page.locator("#stations tbody tr")).to_have_count(1)
    assert "q=dep" in page.url
    leak(web.site, "depot/heating")
    page.clock.fast_forward(16_000)
    expect(page.locator("#attention")).to_contain_text("Leak")
    expect(page.get_by_role("searchbox")).to_be_focused()
    expect(page.get_by_role("searchbox")).to_have_value("dep")

    button = page.locator("#acknowledge-1 button")
    button.focus()
    leak(web.site)
    refresh(page)
    expect(page.locator("#alert-count")).to_have_text("2")
    expect(button).to_be_focused()  # though the new alert's button has taken its place

    page.locator("#alert-count").select_text()  # and then forgotten
    acknowledge(web.database, 2, "another", None)
    page.clock.fast_forward(61_000)
    refresh(page)
    expect(page.locator("#alert-count")).to_have_text("1")

    notice = page.get_by_text("No connection to the server.")
    page.tolerated.append("ERR_CONNECTION_REFUSED")
    page.route("**/*", lambda route: route.abort("connectionrefused"))
    refresh(page)
    expect(notice).to_be_visible()
    page.unroute("**/*")
    page.clock.fast_forward(6_000)
    expect(notice).to_be_hidden()

    page.context.clear_cookies()
    refresh(page)
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")
