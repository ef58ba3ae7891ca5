"""Sphinx settings: ``python -m sphinx -W -b html docs docs/_build``."""

import ast
import inspect
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

project = "idaes-shortcut"
html_title = project
html_show_copyright = False
html_theme_options = {"page_width": "1210px", "sidebar_width": "240px", "fixed_sidebar": True}
html_static_path = ["_static"]
exclude_patterns = ["_build"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
toc_object_entries = False


def _block_docstring(app, what, name, obj, options, lines):
    """Replace the text that IDAES generates for its blocks and initializers with our own."""
    if what == "class" and name.endswith("Initializer"):
        lines[:] = [*ast.get_docstring(ast.parse(inspect.getsource(obj)).body[0]).splitlines(), ""]
    elif what == "class" and (data := getattr(obj, "_ComponentDataClass", None)):
        lines[:] = [*inspect.getdoc(data).splitlines(), ""]
        for option in data.CONFIG:
            lines += [f":param {option}: {data.CONFIG.get(option)._description}"]
        lines.append("")


def setup(app):
    app.connect("autodoc-process-docstring", _block_docstring)
