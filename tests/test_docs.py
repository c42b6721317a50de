import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import kermack as km
from doc_examples import DOCTEST_FLAGS, run_examples

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    p for p in PAGES if re.search("```(python|pycon)|\nkermack run", p.read_text("utf-8"))
]
MODULES = ["kermack", *(found.name for found in pkgutil.walk_packages(km.__path__, "kermack."))]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_a_pages_examples_run(page):
    assert run_examples(page) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_docstrings_examples_hold():
    runner = doctest.DocTestRunner(optionflags=DOCTEST_FLAGS)
    for name in km.results.__all__:
        getattr(km.results, name)  # which puts it where the finder looks
    for name in MODULES:
        for test in doctest.DocTestFinder().find(importlib.import_module(name)):
            test.globs = {"km": km, "np": np}
            runner.run(test)
    assert runner.failures == 0
    assert runner.tries > 40
