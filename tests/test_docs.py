"""Runs every Python example in the README and the manual, and checks the pages' links."""

import contextlib
import doctest
import io
import re
import runpy
import shlex
import warnings
from pathlib import Path

import pytest

import tvsvd
from tvsvd._cli import main
from tvsvd._tracking._unfollowed import _EXPLANATIONS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
# A block of text that directly follows a block of code is its output.
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)


def output_of(code, name, namespace):
    """What the code prints, and then its tracking warnings. Other warnings are errors."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(record=True, action="always", category=tvsvd.TrackingWarning) as w,
    ):
        exec(compile(code, name, "exec"), namespace)
    return printed.getvalue() + "".join(f"TrackingWarning: {warning.message}\n" for warning in w)


def programs(page):
    """The examples of a page, grouped by the optional library that they import, if any."""
    groups = {}
    for code, shown in EXAMPLE.findall(page.read_text()):
        library = re.search(r"^import (torch|jax)\b", code, re.MULTILINE)
        groups.setdefault(library and library[1], []).append((code, shown))
    for library, examples in groups.items():
        yield pytest.param(page, library, examples, id=page.name + f"-{library}" * bool(library))


@pytest.mark.parametrize(
    ("page", "library", "examples"), [program for page in PAGES for program in programs(page)]
)
def test_examples_run(page, library, examples, tmp_path, monkeypatch):
    if library:
        pytest.importorskip(library, reason=f"these examples need {library}")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for number, (code, shown) in enumerate(examples, 1):
        name = f"{page.name}, example {number}"
        output = output_of(code, name, namespace)
        assert output.count("TrackingWarning:") == shown.count("TrackingWarning:"), (name, output)
        if shown:
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(shown, output, flags), (name, output)
    pyplot.close("all")


def test_the_tutorials_command_repeats_its_python(tmp_path, monkeypatch):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    text, namespace = (DOCS / "tutorial.md").read_text(), {}
    output_of("".join(code for code, _ in EXAMPLE.findall(text)), "tutorial.md", namespace)
    pyplot.close("all")
    Path("sweep.npz").unlink()
    assert main(shlex.split(re.search(r"^tvsvd (svd .*)", text, re.MULTILINE)[1])) == 0
    assert tvsvd.load("sweep.npz").S == pytest.approx(namespace["path"].S, rel=0, abs=1e-12)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize("cause", _EXPLANATIONS, ids=lambda cause: cause.name)
def test_every_cause_of_a_warning_has_an_entry(cause):
    headings = re.findall(r'^## "(.*)"', (DOCS / "warnings.md").read_text(), re.MULTILINE)
    patterns = [re.escape(heading).replace(re.escape(" ..."), ".*") for heading in headings]
    assert any(re.match(pattern, _EXPLANATIONS[cause][0]) for pattern in patterns)


def test_the_gallery_shows_every_example():
    gallery = (DOCS / "gallery.md").read_text()
    for example in (ROOT / "examples").glob("*.py"):
        assert f"(../examples/{example.name})" in gallery
        assert f"(images/{example.stem}.png)" in gallery


def test_every_table_of_figures_has_a_benchmark_that_writes_it():
    topics = runpy.run_path(str(ROOT / "bench" / "run.py"))["TOPICS"]
    parts = {"machine", "speed", "threads", "kernels"}
    for page in PAGES:
        text = page.read_text()
        names = re.findall(r"^<!-- (\w+) -->$", text, re.MULTILINE)
        assert names == re.findall(r"^<!-- end of (\w+) -->$", text, re.MULTILINE)
        assert set(names) <= {*topics, *parts}
        for topic in set(names) - parts:
            source = (ROOT / "bench" / f"{topic}.py").read_text()
            assert page.name == "performance.md" or f'PAGE = "{page.name}"' in source
