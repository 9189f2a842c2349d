"""Opens pages from `hoc explain --html` in Chromium, and uses them by mouse and keyboard."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

TOUR = Path(__file__).parent.parent / "docs/tour/average.hl"
HOSTILE = '-- </div><script>document.title = "run"</script> <img src=x> &amp;'
LARGE_LINES = 3000


def open_page(page: Page, hoc: Path, folder: Path, name: str, source: str) -> None:
    (folder / name).write_text(source, encoding="utf-8")
    subprocess.run([hoc, "explain", name, "--html", "page.html"], cwd=folder, check=True)
    page.goto((folder / "page.html").as_uri())
    assert page.locator(".source > div").all_text_contents() == source.splitlines()
    assert page.title() == f"hoc explain {name}"


def check_tour(page: Page, screenshot: str | None) -> None:
    panel = page.locator(":popover-open")
    page.locator(".source button", has_text="step").first.click()
    expect(panel).to_contain_text("Callees of step")
    expect(panel).to_contain_text("in [")
    page.keyboard.press("Escape")
    expect(panel).to_have_count(0)

    page.get_by_role("link", name="Partitions").focus()
    while page.locator(".source button:focus", has_text="fold").count() == 0:
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    for part in ["strict when `step` is strict", "Graph and needs", "Code before", "Code after"]:
        expect(panel).to_contain_text(part)
    expect(page.get_by_role("img", name="Call graph")).to_contain_text("average")
    expect(page.get_by_role("row")).to_have_count(6)
    if screenshot:
        page.screenshot(path=screenshot)

    background = "getComputedStyle(document.body).backgroundColor"
    light = page.evaluate(background)
    page.emulate_media(color_scheme="dark")
    assert page.evaluate(background) != light


def large_program() -> str:
    lines = [HOSTILE, "f0 k = k (0 :: Int)"]
    lines += [f"f{n} k = f{n // 2} (k . (+ {n}))" for n in range(1, LARGE_LINES)]
    return "\n".join([*lines, f"main = f{LARGE_LINES - 1} print\n"])


def main(hoc: Path, screenshot: str | None) -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1400, "height": 860}, offline=True)
        requests: list[str] = []
        page.on("request", lambda request: requests.append(request.url))

        open_page(page, hoc, Path(scratch), TOUR.name, TOUR.read_text(encoding="utf-8"))
        check_tour(page, screenshot)
        open_page(page, hoc, Path(scratch), "large.hl", large_program())
        page.locator(".source button", has_text=f"f{LARGE_LINES - 1}").first.click()
        expect(page.locator(":popover-open")).to_contain_text("Signature")
        assert all(url.endswith("/page.html") for url in requests), requests
    print("the page works")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), sys.argv[2] if len(sys.argv) > 2 else None)
