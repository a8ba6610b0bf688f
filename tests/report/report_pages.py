"""Reading a report as a browser would."""

import base64
import io
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np
from PIL import Image

_VOID = {"meta", "link", "img", "input"}


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree, self.open = TreeBuilder(), []

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, {key: value or "" for key, value in attributes})
        self.open.append(tag)
        if tag in _VOID:
            self.handle_endtag(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag
        self.tree.end(tag)

    def handle_data(self, data):
        if self.open:
            self.tree.data(data)


def read_page(output):
    parser = _Parser()
    parser.feed((output / "report.html").read_text(encoding="utf-8"))
    return parser.tree.close()


def text_of(element):
    return " ".join(" ".join(element.itertext()).split())


def by_id(page, name):
    return page.find(f".//*[@id='{name}']")


def sections(page):
    return [section.get("id") for section in page.iter("section")]


def table(page, kind):
    """The cells of each row under the heading, by the row's first."""
    rows = page.find(f".//table[@class='{kind}']")[1:]
    return {text_of(row[0]): [text_of(cell) for cell in row[1:]] for row in rows}


def pictures(element):
    """The RGBA pixels of each picture."""
    files = (base64.b64decode(image.get("src").partition(",")[2]) for image in element.iter("img"))
    return [np.asarray(Image.open(io.BytesIO(file)).convert("RGBA")) for file in files]
