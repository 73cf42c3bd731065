import base64
from dataclasses import dataclass, replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph.account.steps import Finding
from eigengraph.estimation.hypotheses import HypothesisTest
from made_results import AWKWARD, made_results


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(file.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.filterwarnings("error")
def test_the_page_is_self_contained_and_labels_stay_text(tmp_path):
    results = made_results(
        (*AWKWARD, "東京"),
        absent=np.where(np.eye(7), np.nan, 1.5),
        goodness_of_fit=HypothesisTest("the support holds", 3.0, 4),
        notes=("About <b>one</b> node.",),
        tables={"<b>more</b>": pd.DataFrame({AWKWARD[1]: [0.5]}, [AWKWARD[1]])},
    )
    results.report(tmp_path / "a.html", title="<b>Rain</b>")
    page = Page(tmp_path / "a.html")
    assert not page.tags & {"b", "script", "link"}
    for text in ("<b>Rain</b>", AWKWARD[1], "chi2(4) = 3", "Of 14 absent pairs", "<b>one</b>"):
        assert text in page.text
    assert f"{results.weights[0]:.4f}" in page.text
    assert len(page.links) == 4
    for link in page.links:
        image = base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(image).tag.endswith("svg")


def test_problems_head_the_page(tmp_path):
    made_results("abc", np.zeros((3, 3)), problem="Not identified.").report(tmp_path / "a.html")
    text = Page(tmp_path / "a.html").text
    assert text.index("Not identified.") < text.index("Summary")
    assert "Nodes without a neighbour: a, b, c." in text


def test_tests_too_large_to_compute_are_said_to_be_missing(tmp_path):
    def too_large():
        raise SizeLimitError("Too many pairs.")

    made_results("abc", np.zeros((3, 3)), absent=too_large).report(tmp_path / "a.html")
    assert "Absent pairs were not tested. Too many pairs." in Page(tmp_path / "a.html").text


def test_a_failure_leaves_the_old_page(tmp_path):
    (tmp_path / "a.html").write_text("old")
    with pytest.raises(InputError, match="No coordinates"):
        made_results().report(tmp_path / "a.html", coordinates={})
    assert (tmp_path / "a.html").read_text() == "old"


@dataclass(frozen=True)
class WildRow(Finding):
    def warning(self):
        return "Row 7 is wild."


def test_findings_come_first_and_communities_follow_the_graph(tmp_path):
    results = made_results(problem="Not identified.")
    results = replace(results, account=(*results.account, WildRow().saved()))
    found = results.communities(seed=3)
    results.report(tmp_path / "a.html", groups=found)
    text = Page(tmp_path / "a.html").text
    members = ", ".join(found.index[found == 1])
    parts = [
        "Findings about",
        "Row 7",
        "Not identified",
        "Communities",
        members,
        "Summary",
        "seed 3",
    ]
    assert sorted(parts, key=text.index) == parts
    assert text.count("Louvain") == 1
