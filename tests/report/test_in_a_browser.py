import shutil

import pytest

BROWSER = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)


@pytest.mark.skipif(BROWSER is None, reason="there is no Chromium on the PATH")
def test_the_page_works_offline_by_keyboard_and_on_a_phone(cleaned, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    cleaned.save(path := tmp_path / "report.html")
    complaints, requests = [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER)
        page = browser.new_page(viewport={"width": 375, "height": 667})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(what))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        first_screen = page.locator("header").bounding_box()
        assert first_screen["y"] + first_screen["height"] <= 667
        last = page.locator("#frames").screenshot()
        page.keyboard.press("Tab")
        page.keyboard.press("Home")
        assert (
            page.locator("#frames img:visible")
            .get_attribute("alt")
            .startswith("The band at t = 0 ")
        )
        assert page.locator("#frames").screenshot() != last
        assert page.locator("#command").inner_text() == cleaned.command
        browser.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
