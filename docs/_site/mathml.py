"""Turn formulas into MathML while the site is built, so that no page needs a script or a font."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator


def _mathml(node: nodes.Element, display: str) -> str:
    """Browsers would space bars and slashes like a plus sign."""
    tight = r"<mo([^>]*>(?:&#x0007C;|&#x02016;|&#x0002F;))"
    return re.sub(tight, r'<mo lspace="0" rspace="0"\1', convert(node.astext(), display=display))


def _inline(translator: HTML5Translator, node: nodes.math) -> None:
    translator.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _block(translator: HTML5Translator, node: nodes.math_block) -> None:
    translator.body.append(f'<div class="formula">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def _raise_and_lower(app: Sphinx, page: nodes.document, name: str) -> None:
    """Unicode lacks most indices, so running text has A_d, λ^k and 2^(b+1) for them."""
    index = r"((?<=\b\w)_|(?<=\S)\^)(\([^()]*\)|(?:−?\d+(?:\.\d+)?|ij|[a-z])(?![a-z\d_]|\.\d))"
    for text in list(page.findall(nodes.Text)):
        first, *rest = re.split(index, text.astext())
        if rest and isinstance(text.parent, nodes.paragraph):
            parts: list[nodes.Node] = [nodes.Text(first)]
            for mark, content, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
                kind = nodes.subscript if mark == "_" else nodes.superscript
                parts += [kind("", content.strip("()")), nodes.Text(after)]
            position = next(i for i, child in enumerate(text.parent) if child is text)
            text.parent[position : position + 1] = parts


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    app.connect("doctree-resolved", _raise_and_lower)
