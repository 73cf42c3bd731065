"""The Sphinx extension that runs each page's examples, and puts their output under them.

An example that fails gives a warning, which `sphinx-build -W` turns into a failed build. The
setting `examples` chooses the pages to run: `-D examples=tutorial,r` runs two, and
`-D examples=none` runs none.
"""

from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

from .pages import Example, split_page
from .running import ROOT, Output, fault_of, outputs_of

logger = logging.getLogger(__name__)


def add_outputs(app: Sphinx, page: str, source: list[str]) -> None:
    """Rewrite the Markdown of a page as Sphinx reads it. The file stays as it is."""
    name = Path(page).name
    chosen = app.config.examples.split(",")
    if Path(app.env.doc2path(page)).suffix != ".md" or not {"all", name}.intersection(chosen):
        return
    parts = split_page(source[0])
    examples = [part for part in parts if isinstance(part, Example)]
    if not examples:
        return
    outputs = outputs_of(name, examples)
    for example, output in zip(examples, outputs, strict=True):
        if fault := fault_of(example, output):
            logger.warning("%s", fault, location=(page, example.line))
    for reason in {output.skipped for output in outputs if output.skipped}:
        print(f"{page}: the examples in R were not run, because {reason}.")
    shown = map(_markdown, examples, outputs)
    source[0] = "".join(part if isinstance(part, str) else next(shown) for part in parts)


def _markdown(example: Example, output: Output) -> str:
    if example.hidden:
        return ""
    prompt = "$ " if example.language == "console" else ""
    blocks = [f"```{example.language}\n{prompt}{example.code}```"]
    if output.skipped:
        blocks.append(f"*No output is shown, because {output.skipped} where this site was built.*")
    if text := f"{output.text}\n{output.error}".strip("\n"):
        blocks.append(f"````{{code-block}} text\n:class: example-output\n\n{text}\n````")
    for figure in output.figures:
        path = figure.relative_to(ROOT).as_posix()
        options = ":alt: The figure that the example above draws\n:class: example-figure"
        blocks.append(f"```{{image}} /{path}\n{options}\n```")
    return "\n\n".join(blocks) + "\n\n"


def setup(app: Sphinx) -> None:
    app.add_config_value("examples", "all", "env")
    app.connect("source-read", add_outputs)
