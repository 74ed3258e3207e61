"""The page of constants follows the code."""

import re
from pathlib import Path

from bs4 import BeautifulSoup

from ensembles.detection import constants

NAMES = {name for name in vars(constants) if name.isupper()}


def test_the_text_names_only_constants_that_exist():
    text = (Path(__file__).parents[2] / "book" / "constants.md").read_text("utf-8")
    assert set() < set(re.findall(r"`([A-Z_]+)`", text)) <= NAMES


def test_the_built_page_lists_each_constant_once_with_a_reason(site):
    page = BeautifulSoup((site / "book" / "constants.html").read_text("utf-8"), "html.parser")
    terms = page.select("#every-constant dt")
    listed = [name for term in terms for name in term.text.split(" = ")[0].split(", ")]
    assert sorted(listed) == sorted(NAMES)
    assert all(len(term.find_next("dd").text.split()) > 5 for term in terms)
