"""A user's verbatim copies of the templates of 0.1.0 still give a release that passes."""

import shutil
from pathlib import Path

import pytest

import fetcard
from compatibility.common import CLASSIC, FIXTURES, FORMATS, SWITCH, command, flags, rendered, small_fet, small_switch
from support.running import contents, program

COPIES = FIXTURES / "interface-0.1.0" / "templates"
DEVICES = {
    "fet": (lambda: small_fet().only("pinched", "channel", "hot4"), CLASSIC),
    "switch": (small_switch, SWITCH),
}


@pytest.fixture(scope="module", params=["fet", "switch"])
def kind(request):
    return request.param


@pytest.fixture(scope="module", params=["with their helpers", "with the bundled helpers"])
def own_release(request, kind, tmp_path_factory):
    folder, (draw, options) = tmp_path_factory.mktemp("templates"), DEVICES[kind]
    left_out = shutil.ignore_patterns("_*") if "bundled" in request.param else None
    mine = shutil.copytree(COPIES, folder / "mine", ignore=left_out)
    options = flags(name="q", templates=mine, format=FORMATS, **options)
    with rendered() as calls:
        command("release", draw().write(folder / "in"), "-o", folder / "out", *options)
    return folder, {Path(template.filename) for template, _ in calls}


def test_the_copies_release_and_pass(own_release):
    folder, used = own_release
    assert used >= {path for path in (folder / "mine").glob("[a-z]*") if path.name != "batch.html.j2"}
    found = fetcard.check(folder / "out")
    assert found.passed and found.release_passed
    model, written = fetcard.load_model(folder / "out"), contents(folder / "out")
    for point in model.points:
        for name in ("spice/q.lib", "spectre/q.scs", "veriloga/q.va"):
            assert point.subckt.encode() in written[name], name
    report = written["report.html"].decode()
    assert "<title>q: PASS" in report
    assert all(f'data-element="{name}"' in report for name in ("Rd", "Ld", "Cgs"))


@pytest.mark.slow
@pytest.mark.parametrize("own_release", ["with the bundled helpers"], indirect=True)
def test_the_copied_report_works_with_the_bundled_scripts(own_release):
    """A user's report.html.j2 receives today's scripts, which must do without any element that it lacks."""
    from playwright.sync_api import sync_playwright

    errors = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "google-chrome", "chromium-browser"),
            args=["--disable-gpu", "--disable-background-networking", "--disable-component-update"],
        )
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto((own_release[0] / "out" / "report.html").as_uri())
        page.wait_for_selector("#map .main-svg")
        page.click("#next")
        assert "S21" in page.inner_text("#luo")
    assert errors == []


def test_the_filters(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "filters.txt.j2").write_text(
        "{{ 1.5e-12 | number }}\n{{ 86.7e-12 | eng('H') }}\n{{ 86.74e-12 | eng('H', 2) }}\n"
        "{{ [[1, 2], [3, 4]] | lines([false, true], ' !x') }}\n{{ 'a\\nb' | comment }}\n{{ ['a,b', 2] | csv }}"
    )
    fetcard.export_cards(FIXTURES / "format-1" / "release" / "model.json", tmp_path, templates=tmp_path / "mine")
    assert (tmp_path / "filters" / "fixture.txt").read_text().splitlines() == [
        "1.50000000000e-12",
        "86.7 pH",
        "87 pH",
        "1 2.00000000000e+00",
        "3 4.00000000000e+00 !x",
        "a b",
        '"a,b",2',
    ]
