import base64
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from napari_ddm.export.report import write_report
from napari_ddm.export.script import python_script


class Page(HTMLParser):
    def __init__(self, result, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        write_report(result, path / "report.html")
        self.feed((path / "report.html").read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_report_is_one_file_with_values_settings_and_users_text_as_text(fit, tmp_path):
    markup = "<b>wild</b> & <i>type"
    named = replace(fit.dicfs[1], name=markup, source={"kind": "file", "path": "<i>.tif"})
    fit = replace(fit, dicfs=(fit.dicfs[0], named), warnings=[f"{markup} drifts."])
    page = Page(fit, tmp_path)
    assert not page.tags & {"b", "i", "script", "link"}
    expected = [
        "<i>.tif",
        f"Movie 2: {markup}",
        f"{markup} drifts.",
        "not determined",
        "hann",
        "motile_fraction = 0.9",
    ]
    assert {*expected, str(fit.parameters["speed"]), python_script(fit)} <= set(page.texts)
    _, picture = page.links
    assert base64.b64decode(picture.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("kind", "text"),
    [("dicf", "300 of 64 × 64 pixels"), ("tiles", "y (µm)"), ("fit without signal", "Warnings")],
)
def test_other_results_have_reports_too(kind, text, results, tmp_path):
    assert text in Page(results[kind], tmp_path).texts
