"""Every warning has an entry in docs/warnings.md, and every entry is for a warning that exists.

An entry names its sources in a comment, `<!-- raised by: ... -->`. A source is a class of steps
that words a warning, or `path.py:function` for each call of `warn` in that function.
"""

import ast
import re
from collections import Counter
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "src" / "eigengraph"
PAGE = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")

#: These only define or pass on the warnings of other steps.
PLUMBING = {"Step", "Finding", "SavedStep", "account/steps.py:raise_warnings"}


@cache
def modules():
    files = sorted(PACKAGE.rglob("*.py"))
    return {f.relative_to(PACKAGE).as_posix(): ast.parse(f.read_text("utf-8")) for f in files}


def sources_in(node, path, function=""):
    """Yield the source of each warning under a node of the syntax tree."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef):
            if child.name == "warning" and isinstance(node, ast.ClassDef):
                yield node.name
            yield from sources_in(child, path, child.name)
            continue
        if isinstance(child, ast.Call) and getattr(child.func, "id", None) == "warn":
            yield f"{path}:{function}"
        yield from sources_in(child, path, function)


def test_the_page_has_an_entry_for_each_warning_and_for_no_other():
    found = (source for path, tree in modules().items() for source in sources_in(tree, path))
    raised = Counter(source for source in found if source not in PLUMBING)
    comments = re.findall(r"<!-- raised by: (.*?) -->", PAGE)
    explained = Counter(source for comment in comments for source in comment.split(", "))

    assert not raised - explained, "These warnings need an entry in docs/warnings.md."
    assert not explained - raised, "docs/warnings.md explains these, but they are not raised."


def test_each_entry_says_what_to_do():
    entries = re.split(r"^### ", PAGE, flags=re.MULTILINE)[1:]
    assert [entry.splitlines()[0] for entry in entries if "**What to do.**" not in entry] == []


def test_the_quoted_words_are_those_of_the_messages():
    nodes = (node for tree in modules().values() for node in ast.walk(tree))
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    quotations = re.findall(r"(?:^> .*\n)+", PAGE, flags=re.MULTILINE)
    unwrapped = (re.sub(r"\s*^> ", " ", text, flags=re.MULTILINE) for text in quotations)
    pieces = [piece.strip() for text in unwrapped for piece in text.split("…")]

    assert len(pieces) > 100
    assert [piece for piece in pieces if piece not in texts] == []
