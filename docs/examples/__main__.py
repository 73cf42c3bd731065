"""Run the examples of some pages and print their output: `python -m docs.examples docs/r.md`."""

import sys
from pathlib import Path

from .pages import examples_of
from .running import fault_of, outputs_of


def main(pages: list[Path]) -> int:
    """Return the exit status, which is 1 if any example went wrong."""
    faults = 0
    for page in pages:
        examples = examples_of(page.read_text(encoding="utf-8"))
        for example, output in zip(examples, outputs_of(page.stem, examples), strict=True):
            if fault := fault_of(example, output):
                faults += 1
                print(f"--- {page}:{example.line} FAILED", fault, sep="\n")
            elif not example.hidden:
                shown = [output.text, output.error, output.skipped, *output.figures]
                print(f"--- {page}:{example.line}", *filter(None, shown), sep="\n")
    print(f"Examples that went wrong: {faults}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]]))
