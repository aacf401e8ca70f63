"""Drives the forms of prepared tables, whose controls are known by their labels."""

from tests.browser.dashboard import PATIENCE_MS


class Preparing:
    def __init__(self, dashboard):
        self.dashboard, self.page = dashboard, dashboard.page

    def drop(self, slot, *paths):
        self.dashboard.panel(slot).locator("input[type=file]").first.set_input_files(paths)
        self.ready(slot)

    def ready(self, slot):
        done = self.dashboard.panel(slot).locator(".file-name .hint, .notice.error")
        done.first.wait_for(timeout=PATIENCE_MS)
        self.dashboard.settle()

    def press(self, name, within=None):
        scope = within or self.page
        roles = [scope.get_by_role(role, name=name, exact=True) for role in ("link", "button")]
        roles[0].or_(roles[1]).first.click()
        self.dashboard.settle()

    def add_step(self, title):
        self.page.locator("#add-step").click()
        self.page.locator(".step-menu a").filter(has_text=title).first.click()
        self.page.locator("#ask-body").wait_for()
        self.dashboard.settle()

    def control(self, label, at=-1):
        labelled = self.page.locator("#ask-body").get_by_label(label, exact=True)
        return labelled.and_(self.page.locator("input, textarea")).nth(at)

    def pick(self, label, option, at=-1):
        self.control(label, at).locator("..").click(position={"x": 3, "y": 3})
        self.dashboard._options(option).first.click()
        self.page.evaluate("document.activeElement.blur()")
        self.dashboard.settle()

    def write(self, label, text, at=-1):
        self.control(label, at).fill(text)
        self.page.evaluate("document.activeElement.blur()")
