"""Drives the dashboard as a user does."""

import os
import shutil
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

# Long, because a first run compiles the kernels and test machines are slow.
PATIENCE_MS = 120_000
expect.set_options(timeout=30_000)

# The headless shell comes first: it builds no window around each tab, which is much cheaper.
_BROWSERS = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "chrome",
    "msedge",
)
_QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
)


def chromium_path():
    """The browser that CHROMIUM names, one on the PATH, or None for Playwright's own."""
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _BROWSERS)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=chromium_path(), args=list(_QUIET))


class Dashboard:
    """One browser tab. `problems` gathers console errors and requests to other hosts."""

    def __init__(self, browser, url, **context_options):
        options = {"viewport": {"width": 1366, "height": 768}, "locale": "en-US"}
        self.url = url.rstrip("/")
        self.context = browser.new_context(**options | context_options)
        self.context.set_default_timeout(30_000)
        self.page = self.context.new_page()
        self.problems = []
        self.context.on("console", self._on_console)
        self.context.on("weberror", lambda error: self.problems.append(str(error.error)))
        self.context.on("request", self._on_request)

    def _on_console(self, message):
        if message.type == "error":
            self.problems.append(f"{message.text} ({message.location['url']})")

    def _on_request(self, request):
        address = urlsplit(request.url)
        if address.scheme.startswith("http") and address.netloc != urlsplit(self.url).netloc:
            self.problems.append(f"outside request: {request.url}")

    @property
    def project_id(self):
        return self.page.url.split("/projects/")[1].split("/")[0]

    def open(self, path="/"):
        self.page.goto(self.url + path)
        self.page.wait_for_selector("#main")

    def start(self, kind):
        """Begin a project of a kind such as "poverty" from the first screen."""
        self.open()
        self.page.locator(f'[id=\'{{"new":"{kind}"}}\']').click()
        self.page.wait_for_selector("[aria-current] #step-data")

    def example(self, name):
        self.open()
        self.page.locator(f'[id=\'{{"example":"{name}"}}\']').click()
        self._wait_for_results()

    def step(self, name):
        self.settle()
        self.page.locator(f"#step-{name}").click()
        self.page.wait_for_selector(f"[aria-current] #step-{name}")

    def panel(self, slot):
        """The panel of a file section such as "survey" or "tables.0"."""
        return self.page.locator(f'[id=\'{{"file":"{slot}","is":"panel"}}\']')

    def upload(self, slot, *paths):
        """Upload into a file's panel, and wait until the file is read or refused."""
        panel = self.panel(slot)
        panel.locator("input[type=file]").first.set_input_files(paths)
        stems = "|".join(path.name.split(".")[0] for path in paths)
        read = panel.locator(f".file-name strong:text-matches('{stems}'), .notice.error:visible")
        read.first.wait_for(timeout=PATIENCE_MS)
        self.settle()

    def unfold(self):
        """Open every fold of the screen."""
        self.page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")

    def field(self, key, part=None):
        """The input of a setting such as "survey.welfare"."""
        parts = [part] if part else ["whole", "first", "amount"]
        ids = [f'{{"part":"{each}","setting":"{key}"}}' for each in parts]
        return self.page.locator(", ".join(f"[id='{i}']" for i in [*ids, f'{{"flag":"{key}"}}']))

    def choose(self, key, *labels, part=None):
        """Pick options of a drop-down by their labels, or a column by its name."""
        field = self.field(key, part)
        for label in labels:
            if field.get_attribute("aria-expanded") != "true" and not self._options(label).count():
                field.locator("..").click(position={"x": 3, "y": 3})
            self._options(label).first.click()
        field.blur()
        self.settle()

    def _options(self, label):
        exact = self.page.get_by_role("option", name=label, exact=True)
        return exact.or_(self.page.get_by_role("option", name=f"{label} · "))

    def type(self, key, text):
        self.field(key).fill(str(text))
        self.field(key).blur()
        self.settle()

    def methods(self, *names):
        """Tick exactly these methods on the Model step."""
        self.settle()
        for box in self.page.locator(".method input:enabled").all():
            if box.is_checked() != (wanted := box.get_attribute("value") in names):
                self.unfold()
                box.click()
                # Each tick draws the step again, and a click during that would be lost.
                self.settle()
                expect(box).to_be_checked(checked=wanted)
        self.unfold()

    def run(self):
        """Press Run and wait for the results; an error on the page fails the test."""
        earlier_error = self.page.query_selector("#run-bar .notice.error")
        self.page.locator("#run").click()
        if earlier_error:
            self.page.wait_for_function("node => !node.matches('body .error')", arg=earlier_error)
        self.page.wait_for_selector(
            "#run-bar .job, #run-bar .notice.error, :not([aria-current]) > #step-model"
        )
        self._wait_for_results()

    def _wait_for_results(self):
        done = "[aria-current] #step-map, [aria-current] #step-laboratory, .notice.error:visible"
        found = self.page.wait_for_selector(done, timeout=PATIENCE_MS)
        assert found.get_attribute("role") != "alert", found.inner_text()

    def settle(self):
        """Wait until no callback has been under way for a moment."""
        self.page.wait_for_function(
            """() => {
                const busy = window.store.getState().isLoading;
                const now = performance.now();
                const fresh = !(now - window.lastAsked < 100);
                window.lastAsked = now;
                if (busy || fresh) window.lastBusy = now;
                return now - window.lastBusy > 150;
            }""",
            polling=20,
        )

    def serious_accessibility_findings(self):
        found = Axe().run(self.page).response["violations"]
        return [
            (each["id"], [node["html"][:200] for node in each["nodes"][:3]])
            for each in found
            if each["impact"] in ("serious", "critical")
        ]
