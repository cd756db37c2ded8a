"""Driving report.html as a reviewer does."""

import json

import numpy as np
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

ODD_NAME = '=1+1 <img src=x> "$&é".edf'
TWO_EVENTS = ((20, 30, 900), (50, 60, 300))


class Page:
    def __init__(self, browser, out):
        self.browser = browser
        browser.get((out / "report.html").as_uri())
        self.press()

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()
        self.wait(lambda: self.browser.execute_script("return document.body.ariaBusy == 'false'"))

    def wait(self, condition):
        WebDriverWait(self.browser, 60, poll_frequency=0.02).until(lambda _: condition())

    def text(self, selector):
        return self.browser.find_element("css selector", selector).text

    def pixels(self, canvas, colour):
        """The (y, x) of those that are solid and near this colour."""
        script = """
            const [id, colour] = arguments, canvas = document.getElementById(id), found = [];
            const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            for (let i = 0; i < data.length; i += 4)
                if (data[i + 3] > 100 && colour.every((c, j) => Math.abs(data[i + j] - c) < 8))
                    found.push([Math.floor(i / 4 / canvas.width), i / 4 % canvas.width]);
            return JSON.stringify(found);"""
        return np.array(json.loads(self.browser.execute_script(script, canvas, colour)))

    def export(self, folder):
        """Firefox saves it in the folder that it was started with."""
        if self.browser.name == "chrome":
            behaviour = {"behavior": "allow", "downloadPath": str(folder)}
            self.browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
        labels = folder / "labels.tsv"
        labels.unlink(missing_ok=True)
        self.press("e", Keys.ENTER)
        self.wait(lambda: labels.exists() and labels.stat().st_size)
        return labels

    def load(self, table):
        """Returns what the page says of it."""
        self.browser.execute_script("document.getElementById('dismiss').click()")
        self.element("table").send_keys(str(table))
        self.wait(lambda: self.text("#news-lines"))
        return self.text("#news-lines")

    def forget(self):
        """Makes this a browser that has seen no report."""
        self.browser.execute_async_script("""
            localStorage.clear();
            sessionStorage.clear();
            indexedDB.deleteDatabase("eegjax-excerpts").onsuccess = () => arguments[0]();""")

    def type(self, name, *keys):
        self.element(name).send_keys(Keys.CONTROL, "a")
        self.element(name).send_keys(*keys)

    def times(self):
        return tuple(self.element(edge).get_property("value") for edge in ("onset", "end"))

    def element(self, name):
        return self.browser.find_element("id", name)

    def choose(self, **values):
        for name, value in values.items():
            Select(self.element(name)).select_by_value(str(value))
        self.press()

    def spy_on_drawing(self):
        """Keeps each canvas's texts, boxes and lines since it was last cleared, for `drawn`."""
        self.browser.execute_script("""
            const context = CanvasRenderingContext2D.prototype;
            const spy = (name, note) => {
                const real = context[name];
                context[name] = function (...all) { note(this, all); real.apply(this, all); };
            };
            spy("scale", (c) => (c.canvas.drawn = {texts: [], boxes: [], lines: []}));
            spy("fillText", (c, [text, x, y]) => c.canvas.drawn.texts.push([text, x, y]));
            spy("fillRect", (c, all) => c.canvas.drawn.boxes.push([c.fillStyle, ...all]));
            spy("beginPath", (c) => c.canvas.drawn.lines.push([]));
            for (const name of ["moveTo", "lineTo"])
                spy(name, (c, [x, y]) => c.canvas.drawn.lines.at(-1).push(y));""")

    def drawn(self, canvas):
        script = "return JSON.stringify(document.getElementById(arguments[0]).drawn)"
        return json.loads(self.browser.execute_script(script, canvas))
