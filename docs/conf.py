"""Sphinx's settings for the manual. `make docs` builds it."""

import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE / "_site"), str(HERE.parent)]

from tropverify import __version__  # noqa: E402

project = html_title = "tropverify"
author = "The tropverify developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated", "mathml"]
exclude_patterns = ["_site"]
myst_enable_extensions = ["dollarmath", "deflist"]
myst_heading_anchors = 3
smartquotes_action = "D"  # quotation marks stay straight, as in code
highlight_language = "text"

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # which keeps "a, b : int" whole
napoleon_use_param = napoleon_use_rtype = False

html_theme = "furo"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_show_search_summary = False  # a browser refuses to fetch the excerpts from file://
html_show_copyright = html_show_sphinx = html_copy_source = html_use_index = False
