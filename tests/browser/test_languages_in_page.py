"""The page follows the browser's language, and the switch overrules it."""

from playwright.sync_api import expect

from tests.browser.dashboard import Dashboard


def test_the_page_follows_the_browser_and_then_the_switch(browser, server, tmp_path):
    tab = Dashboard(browser, server.url, locale="pt-BR")
    page, counts = tab.page, tmp_path / "counts.txt"
    counts.write_text("code\tcases\tpop\n1\t3\t1.234\n2\t4\t2.500\n", encoding="utf-8")
    tab.start("rates")
    tab.upload("counts", counts)
    expect(page.locator("#step-data")).to_contain_text("Dados")
    expect(page.locator("html")).to_have_attribute("lang", "pt")

    page.locator("#language").click()
    page.get_by_role("option", name="Español (0,5)").click()
    expect(page.locator("#step-data")).to_contain_text("Datos")
    page.reload()
    expect(page.locator("html")).to_have_attribute("lang", "es")
    # The message names the control as the page labels it, not by its key.
    expect(tab.panel("counts").locator(".mantine-InputWrapper-error")).to_contain_text(
        "“Separador decimal”"
    )
    tab.settle()
    assert tab.problems == []
    tab.context.close()


def test_spanish_takes_the_decimal_mark_of_the_country_or_of_the_switch(browser, server):
    tab = Dashboard(browser, server.url, locale="es-PE")
    tab.example("homicide")
    legend = tab.page.locator(".map-legend").first
    expect(legend).to_contain_text("100,000")
    tab.settle()
    tab.page.locator("#language").click()
    tab.page.get_by_role("option", name="Español (0,5)").click()
    expect(legend).to_contain_text("100.000")
    tab.settle()
    assert tab.problems == []
    tab.context.close()
