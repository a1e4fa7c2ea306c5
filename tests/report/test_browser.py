"""The page in headless Chromium, with the network watched."""

import contextlib
import csv
import shutil

import pytest

from tests.report.studies import METRIC, NAMES

TABLE = '[data-part="performance"] table'
OVERFLOWING = "all => all.filter(e => e.scrollWidth > e.clientWidth).length"
READ = """table => [...table.tBodies[0].rows].filter(row => row.offsetHeight).map(row => [
    row.querySelector("th span").textContent,
    Object.fromEntries([...table.tHead.rows[0].cells].filter(heading => heading.dataset.metric).map(
        heading => [heading.dataset.metric, row.cells[heading.cellIndex].innerText]))])"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="the browser test needs playwright")
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("the browser test needs Chromium on the PATH")
    with api.sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=found, args=quiet)


@contextlib.contextmanager
def opened(browser, results, **options):
    address, troubles = (results.folder / "report.html").as_uri(), []
    page = browser.new_page(viewport={"width": 1280, "height": 720}, **options)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: troubles.append(str(what)))
    page.on("request", lambda sent: sent.url.startswith(("data:", address)) or troubles.append(sent.url))
    page.goto(address)
    yield page
    assert troubles == []
    page.close()


def shown(page, table=TABLE):
    return dict(page.eval_on_selector(table, READ))


def stored(results, model, column="value"):
    with (results.folder / "performance.csv").open(encoding="utf-8") as file:
        rows = [{key: text.removeprefix("'") for key, text in row.items()} for row in csv.DictReader(file)]
    return {(row["procedure"], row["metric"]): row[column] for row in rows if row["operating_model"] == model}


def assert_reads_as(text, value):
    if value == "":
        assert text == "–"
    elif text[0] in "<>":
        assert 0 < float(value) < float(text[1:]) if text[0] == "<" else float(text[1:]) < float(value) < 1
    else:
        last_digit = 10.0 ** -len(text.partition(".")[2])
        number = float(text.replace(",", "").replace("−", "-"))
        assert number == pytest.approx(float(value), abs=0.500001 * last_digit)


def assert_table_is(page, expected):
    cells = {(name, metric): text for name, row in shown(page).items() for metric, text in row.items()}
    assert cells.keys() == expected.keys()
    for key, text in cells.items():
        assert_reads_as(text, expected[key])


def test_halibut_table_sorts_filters_and_has_the_stored_numbers(browser, halibut):
    values, errors = stored(halibut, "halibut"), stored(halibut, "halibut", "se")
    with opened(browser, halibut) as page:
        assert len(values) == 18 * 11
        assert_table_is(page, values)
        assert (
            page.eval_on_selector_all("figure img", "all => all.map(each => each.naturalWidth > 0)")
            == [True] * 10
        )

        by_catch = sorted(shown(page), key=lambda name: float(values[name, "avgC"]))
        page.click(f'{TABLE} th[data-metric="avgC"]')
        assert list(shown(page)) == by_catch[::-1]
        page.click(f'{TABLE} th[data-metric="avgC"]')
        assert list(shown(page)) == by_catch
        for _ in range(2):  # no value goes last, either way
            page.click(f'{TABLE} th[data-metric="mU_Overfish"]')
            assert list(shown(page))[-1] == "NoFish"

        page.check("#passing")
        assert set(by_catch) - set(shown(page)) == {"conF_0.14_15"}
        page.select_option('[data-factor="survey"]', label="HSfix")
        page.select_option('[data-factor="size"]', label="sl86")
        kept = {
            key: value for key, value in values.items() if key[0].startswith("HSfix") and "sl86" in key[0]
        }
        assert_table_is(page, kept)
        assert page.inner_text(".filtered") == "Filtered: 4 of 18 procedures are shown."
        page.fill("#search", "ARTIC")
        page.check("#errors")
        assert len(shown(page)) == 2
        for name, row in shown(page).items():
            for metric, text in row.items():
                assert_reads_as(text.split()[-1], errors[name, metric])

        page.select_option("#baseline", label="NoFish")
        page.wait_for_selector("text=Differences from NoFish")
        changes = shown(page, '[data-part="differences"] table')
        assert changes.keys() == shown(page).keys()
        for name, row in changes.items():  # no fishing catches nothing, so the difference is the catch
            assert_reads_as(row["avgC"].split()[0], values[name, "avgC"])


def test_choosing_a_model_changes_the_answer_and_names_stay_text(browser, odd):
    with opened(browser, odd) as page:
        assert page.inner_text("h1") == "../<script>alert(3)</script>"
        for model, label in (
            ("=poor", "=poor"),
            ("reference (worst case)", "reference: reference set, worst case (illustrative)"),
            ("reference", "reference: reference set, weighted (illustrative)"),
        ):
            page.select_option("#view", label=label)
            page.locator('[data-part="answer"]').get_by_text(label, exact=True).wait_for()
            expected = {
                (name.replace("\x07", "\ufffd"), key): x for (name, key), x in stored(odd, model).items()
            }
            assert_table_is(page, expected)
        assert list(shown(page))[:6] == NAMES[:6] and METRIC in shown(page)["flaky"]
        assert page.locator("script").count() == 2 and page.locator("img:not(figure > img)").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 1280
        text = page.inner_text("main")
        for warning in (
            "fallback TAC in up to 17% of years",
            "broken failed to run",
            "sees the truth",
            "shortfall",
        ):
            assert warning in text


def test_the_page_reads_without_scripts_and_prints_whole(browser, halibut):
    with opened(browser, halibut, java_script_enabled=False) as page:
        assert "17 of 18 procedures meet every objective." in page.inner_text("#answer")
        assert len(shown(page)) == 18 and not page.is_visible("#filters")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 695, "height": 1000})  # A4, less the margins
        assert page.eval_on_selector_all(".scroll", OVERFLOWING) == 0


@pytest.mark.parametrize("font", ["serif", "monospace", "DejaVu Sans"])
def test_printed_tables_fit_in_any_font(browser, halibut, font):
    with opened(browser, halibut) as page:
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 695, "height": 1000})
        page.evaluate("font => document.body.style.fontFamily = font", font)
        assert page.eval_on_selector_all(".scroll", OVERFLOWING) == 0
