"""The examples of a Markdown page.

An example is a `python` or `r` block, or a line that starts with `$` in a `console` block. A
comment on the line before a block changes how it is treated:

    <!-- not run -->    The block is only shown.
    <!-- fails -->      The example must end in an error, whose message is shown.
    <!-- output -->     This `text` block quotes the output of the example before it, for readers of
                        the repository. It must match, with `...` for whatever is left out. The site
                        shows the whole output in its place.

A comment `<!-- check: EXPRESSION -->` asserts in Python what the prose says of a result.
"""

import re
from dataclasses import dataclass, replace

BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>not run|fails|output) -->\n)?```(?P<language>\w+)\n(?P<code>.*?)^```$"
    r"|^<!-- check: (?P<claim>.*?) -->$",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Example:
    """A piece of code that is run, and has an output of its own."""

    language: str  # "python", "console" or "r"
    code: str
    line: int
    fails: bool = False
    hidden: bool = False
    quoted_output: str | None = None


def split_page(text: str) -> list[str | Example]:
    """Return the page as a sequence of examples and of the Markdown between them."""
    parts: list[str | Example] = []
    position = 0
    for found in BLOCK.finditer(text):
        line = text.count("\n", 0, found.start()) + 1
        examples = _examples_in(found, line)
        if not examples and found["mark"] != "output":
            continue
        parts.append(text[position : found.start()])
        position = found.end()
        if examples:
            parts.extend(examples)
        else:
            _attach_quotation(parts, found["code"], line)
    return [*parts, text[position:]]


def examples_of(text: str) -> list[Example]:
    """Return the examples of a page, in order."""
    return [part for part in split_page(text) if isinstance(part, Example)]


def _examples_in(block: re.Match[str], line: int) -> list[Example]:
    if block["claim"]:
        claim = " ".join(block["claim"].split())
        message = f"The page relies on this, which is false: {claim}"
        return [Example("python", f"assert ({claim}), {message!r}\n", line, hidden=True)]
    if block["mark"] in ("not run", "output"):
        return []
    fails = block["mark"] == "fails"
    if block["language"] in ("python", "r"):
        return [Example(block["language"], block["code"], line, fails)]
    if block["language"] == "console":
        # A backslash at the end of a line continues the command.
        commands = re.findall(r"^\$ ((?:.*\\\n)*.*\n)", block["code"], re.MULTILINE)
        return [Example("console", command, line, fails) for command in commands]
    return []


def _attach_quotation(parts: list[str | Example], quotation: str, line: int) -> None:
    for position in reversed(range(len(parts))):
        part = parts[position]
        if isinstance(part, Example) and not part.hidden:
            parts[position] = replace(part, quoted_output=quotation)
            return
    raise ValueError(f"The output quoted on line {line} follows no example.")
