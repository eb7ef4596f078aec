"""Reports in a real Chromium without a network."""

FLAGS = (
    "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
    " --disable-gpu"
)
WIDE = {"width": 1400, "height": 900}


class Browser:
    def __init__(self, chromium, folder):
        self.troubles = []
        self._chromium = chromium
        self._folder = folder

    def open(self, result, **device):
        path = self._folder / f"report-{len(list(self._folder.iterdir()))}.html"
        result.to_html(path, title="<u>Study")
        page = self._chromium.new_page(**{"offline": True, "viewport": WIDE} | device)
        page.set_default_timeout(90_000)
        page.on("console", lambda message: message.type == "error" and self.troubles.append(message.text))
        page.on("pageerror", lambda error: self.troubles.append(error))
        page.on("request", self._note_request)
        page.goto(path.as_uri())
        assert not self.troubles
        return settled(page)

    def _note_request(self, request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            self.troubles.append(request.url)


def settled(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page


def listed(page):
    """The ids in the table of points."""
    return list(map(int, page.locator("#table tbody td:first-child").all_text_contents()))


def cells(page, table):
    script = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(table).evaluate(script)


def traces(chart):
    """The traces of a chart by name; of those with one name, the first. A gap is NaN."""
    script = (
        "chart => chart.data.map(({ name, x, y, mode, customdata }) => ({ name, x, y, mode, customdata }))"
    )
    return {trace["name"]: trace for trace in reversed(chart.evaluate(script))}


def box_of(element):
    """Its left, top, width and height, once it is in the middle of the screen."""
    element.evaluate("element => element.scrollIntoView({ block: 'center' })")
    box = element.bounding_box()
    return box["x"], box["y"], box["width"], box["height"]


def drag(element, *corners):
    """With the mouse, through `corners` that are given as shares of the element's width and height."""
    left, top, width, height = box_of(element)
    mouse = element.page.mouse
    first, *others = [(left + across * width, top + down * height) for across, down in corners]
    mouse.move(*first)
    mouse.down()
    for corner in others:
        mouse.move(*corner, steps=2)
    mouse.up()
