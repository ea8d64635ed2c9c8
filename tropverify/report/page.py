"""One self-contained HTML page for a verification."""

import base64
import html
import platform
from importlib import metadata, resources
from string import Template

from tropverify import __version__
from tropverify.display.sheet import Sheet, Table, printable
from tropverify.explain.case import Case
from tropverify.explain.wording import describe_case
from tropverify.report.plots import rendered
from tropverify.report.verdict_plots import verification_figure

_LIBRARIES = ("numpy", "scipy", "python-flint", "mpmath", "sympy", "matplotlib")


def html_page(case: Case, title: str, context: list[str | Table]) -> str:
    """``context`` says what was read, and anything else that belongs above the long table."""
    sheet = describe_case(case, None)
    table = next((block for block in sheet.blocks if isinstance(block, Table)), None)
    lines = [block for block in sheet.blocks if block is not table]
    versions = [f"tropverify {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    template = resources.files("tropverify.report").joinpath("page.html").read_text("utf-8")
    return Template(template).substitute(
        title=html.escape(printable(title)),
        tone=sheet.tone,
        verdict=html.escape(sheet.headline),
        summary=Sheet("", lines).body_html(),
        figure=base64.b64encode(rendered(verification_figure(case), ".svg")).decode(),
        stacked=base64.b64encode(rendered(verification_figure(case, True), ".svg")).decode(),
        context=Sheet("", context).body_html(),
        table=table.html() if table else "<p>No values were given.</p>",
        versions=html.escape(", ".join(versions)),
    )
