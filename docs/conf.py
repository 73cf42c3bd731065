"""The configuration of the site: `sphinx-build -EW -c docs . build/site`, at the root of a clone.

The root is the source folder, so every link that works in the repository works in the site. The
build also runs the pages' examples and shows their output: see `examples/extension.py`.
"""

import inspect
import re
import shutil
import sys
from itertools import takewhile
from pathlib import Path

from sphinx.util import logging

import eigengraph
import eigengraph_rpy2

project = "eigengraph"
author = "The eigengraph developers"
release = eigengraph.__version__

sys.path.insert(0, str(Path(__file__).parent))
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "examples.extension"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**"]
exclude_patterns = [".*", "build", "docs/__pycache__"]
myst_heading_anchors = 4
smartquotes_action = "D"  # Quotes stay straight, since docstrings use them for values.

default_role = "code"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
autodoc_default_options = {"members": True, "inherited-members": True}
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # Several names may share an entry.
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"  # It loads no fonts or scripts from the network.
html_title = f"eigengraph {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False

#: The pages in docs/ under each heading of the sidebar. A page that is missing fails the build.
NAVIGATION = {
    "Tutorials": ["getting-started", "schools", "questionnaire", "tutorial"],
    "Guides": [
        "coming-from",
        "data",
        "observations",
        "methods",
        "summary",
        "communities",
        "groups",
        "output",
        "processes",
        "identifiability",
        "compare",
        "studies",
        "r",
    ],
    "Explanation": ["evidence", "mathematics"],
    "Reference": ["glossary", "warnings", "reference", "command-line", "api/index"],
    "Project": ["../CHANGELOG", "contributing"],
}


def add_navigation(app, name, source):
    """Append the sidebar to the front page, whose file stays plain Markdown."""
    if name == root_doc:
        for caption, pages in NAVIGATION.items():
            entries = "\n".join(f"docs/{page}" for page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def skip_internal(app, what, name, member, skip, options):
    """Show our methods and properties. Those of observations count only with an example."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    module = getattr(function, "__module__", None) or ""
    if name.startswith("_") or not inspect.isroutine(function):
        return True
    if module.startswith("eigengraph.observations"):
        return ">>>" not in (function.__doc__ or "")
    return not module.startswith("eigengraph")


def keep_bars(app, what, name, member, options, lines):
    """Keep an absolute value such as |τ| from being read as a substitution."""
    for number, line in enumerate(takewhile(lambda line: line != "Examples", lines)):
        lines[number] = re.sub(r"(`.*?`)|\|", lambda found: found[1] or r"\|", line)


def check_public_names(app, environment):
    shown = environment.get_domain("py").objects
    for module in (eigengraph, eigengraph.simulate, eigengraph_rpy2):
        for name in (f"{module.__name__}.{name}" for name in module.__all__):
            if name not in shown:
                logging.getLogger(__name__).warning("%s is missing from docs/api.", name)


def add_index_page(app, error):
    """Copy the front page to the name under which a web server looks for it."""
    if error is None and app.builder.name == "html":
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("autodoc-skip-member", skip_internal)
    app.connect("autodoc-process-docstring", keep_bars, priority=400)  # before napoleon
    app.connect("env-check-consistency", check_public_names)
    app.connect("build-finished", add_index_page)
