"""The examples in the README and the manual run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import tropverify as tv

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "reference_data" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def assert_begins_with(real, shown):
    """Counts must agree. Measured numbers, which have a point or an exponent, vary by machine."""
    measured = r"[-+]? ?\d+(\.\d+(e[-+]?\d+)?|e[-+]?\d+)"
    real, shown = (re.sub(measured, " # ", text).split() for text in (real, shown))
    assert real[: len(shown)] == shown


def test_a_wrong_count_would_be_noticed():
    assert_begins_with("2 missing, 6.8 digits, 3e-9", "2 missing, 7.1 digits, 1.5e-8")
    with pytest.raises(AssertionError):
        assert_begins_with("2 missing", "0 missing")


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pytest.fixture(autouse=True)
def _beside_the_data(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "reference_data", tmp_path / "reference_data")
    monkeypatch.chdir(tmp_path)


@pages_with("python")
def test_python_examples_hold_their_assertions(page):
    code = "\n".join(blocks(page, "python"))
    assert "assert" in code
    printed = []
    exec(code, {"print": lambda result: printed.append(str(result))})
    shown = re.findall(r"^print\(.*\n((?:# .*\n)*)", code, re.MULTILINE)
    for comments, real in zip(shown, printed, strict=True):
        assert_begins_with(real, comments.replace("# ", ""))


@pages_with("sh")
def test_commands_succeed(cli, page):
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
        else:
            assert (program, cli(*arguments).status) == ("tropverify", 0)


@pages_with("console")
def test_shown_output_is_the_real_one(cli, page):
    for block in blocks(page, "console"):
        command, _, shown = block.partition("\n")
        assert_begins_with(cli(*shlex.split(command)[2:]).out, shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_manual_names_everything_public():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in tv.__all__ if name not in manual] == []
