"""The machinery that runs the manual's examples. The site's build runs the examples themselves."""

import importlib
import shutil
from pathlib import Path

import pytest

PAGE = """# A page

```python
total = 1 + 1
print("total", total, "of two")
```
<!-- check: total == 3 -->

<!-- output -->
```text
total 2 ...
```

<!-- not run -->
```python
raise SystemExit
```

```console
$ echo first > note.txt
$ cat \\
    note.txt
```

<!-- fails -->
```python
total / 0
```

```python
print(total)
```

<!-- output -->
```text
5
```

```r
1 + 1
```
"""


@pytest.fixture
def machinery(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    running = importlib.import_module("docs.examples.running")
    monkeypatch.setattr(running, "STORE", tmp_path)
    monkeypatch.setattr(running, "_software", lambda: "")
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.delenv("EIGENGRAPH_REQUIRE_R", raising=False)
    return importlib.import_module("docs.examples.pages"), running


def test_a_page_is_run_and_what_it_claims_is_checked(machinery, monkeypatch):
    pages, running = machinery
    examples = pages.examples_of(PAGE)
    outputs = running.outputs_of("page", examples)
    faults = list(map(running.fault_of, examples, outputs))

    assert [output.text for output in outputs] == ["total 2 of two", "", "", "first", "", "2", ""]
    assert [bool(fault) for fault in faults] == [False, True, False, False, False, True, False]
    assert "total == 3" in faults[1]
    assert "ZeroDivisionError" in outputs[4].error
    assert "out of date" in faults[5]
    assert outputs[6].skipped == "R is not installed"

    monkeypatch.setenv("EIGENGRAPH_REQUIRE_R", "1")
    assert running.fault_of(examples[6], outputs[6]) == "R is not installed"
