"""The examples in the README and the manual run, and their links lead somewhere."""

import os
import re
import shlex
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest
from packaging.version import Version

import tropverify as tv

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "reference_data" / "README.md", *sorted(DOCS.rglob("*.md"))]
EXAMPLE = re.compile(r"^```(python|sh|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r"!\[[^]]*\]\([./a-z]*pictures/([^)]*)\)")


def text_of(page: Path) -> str:
    return page.read_text("utf-8")


def name_of(page: Path) -> str:
    return page.relative_to(ROOT).as_posix()


def assert_begins_with(real: str, shown: str) -> None:
    """Counts must agree. Measured numbers, which have a point or an exponent, vary by machine.

    A line with only "…" stands for any lines that the page leaves out.
    """
    measured = r"[-+]? ?\d+(\.\d+(e[-+]?\d+)?|e[-+]?\d+)"
    real, first, *later = (
        "".join(f"{word} " for word in re.sub(measured, " # ", text).split())
        for text in (real, *re.split(r"^…$", shown, flags=re.MULTILINE))
    )
    assert real[: len(first)] == first
    assert [part for part in later if part not in real] == []


def test_a_wrong_count_would_be_noticed() -> None:
    assert_begins_with("2 missing, 6.8 digits, 3e-9", "2 missing, 7.1 digits, 1.5e-8")
    assert_begins_with("a\nb\n2 missing", "a\n…\n2 missing")
    for shown in ("0 missing", "…\n0 missing"):
        with pytest.raises(AssertionError):
            assert_begins_with("2 missing", shown)


def run_python(code: str, names: dict[str, Any]) -> None:
    """The comments below a `print` are the first lines that it prints."""
    printed: list[str] = []
    names["print"] = lambda *results: printed.append(" ".join(map(str, results)))
    exec(code, names)
    shown = re.findall(r"^print\(.*\n((?:# .*\n)*)", code, re.MULTILINE)
    for comments, real in zip(shown, printed, strict=True):
        assert_begins_with(real, re.sub("^# ", "", comments, flags=re.MULTILINE))


def run_commands(code: str, cli: Callable[..., Any]) -> None:
    for line in code.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
        else:
            assert (program, cli(*arguments).status) == ("tropverify", 0)


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(text_of(p))], ids=name_of)
def test_examples_do_what_their_page_says(
    cli: Callable[..., Any], tmp_path: Path, page: Path
) -> None:
    """They run from the top of the page in one folder, as a reader would run them."""
    shutil.copytree(ROOT / "reference_data", tmp_path / "reference_data")
    names: dict[str, Any] = {}
    for language, code in EXAMPLE.findall(text_of(page)):
        if language == "python":
            run_python(code, names)
        elif language == "sh":
            run_commands(code, cli)
        else:
            command, _, shown = code.replace("\\\n", "").partition("\n")
            assert_begins_with(cli(*shlex.split(command)[2:]).out, shown)
    for name in PICTURE.findall(text_of(page)):
        if f"--plot {name}" in text_of(page):
            assert (tmp_path / name).exists()
            if os.environ.get("TROPVERIFY_TEST_KEEP_PICTURES"):
                shutil.copy(tmp_path / name, DOCS / "pictures")


def test_each_picture_is_drawn_by_an_example() -> None:
    manual = "".join(map(text_of, PAGES))
    assert [p.name for p in (DOCS / "pictures").iterdir() if f"--plot {p.name}" not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page: Path) -> None:
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]


def test_the_manual_names_everything_public() -> None:
    manual = "".join(map(text_of, PAGES))
    assert [name for name in tv.__all__ if name not in manual] == []


def test_the_citation_keeps_up_with_the_package() -> None:
    (cited,) = re.findall(r"^version: (.*)", text_of(ROOT / "CITATION.cff"), re.MULTILINE)
    assert Version(cited) >= Version(tv.__version__)
