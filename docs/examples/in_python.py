"""The process that runs a page's Python blocks and commands: `python in_python.py FOLDER`.

It reads FOLDER/examples.json, and writes each example's text, error and figures beside it.
"""

import contextlib
import io
import json
import shutil
import subprocess
import sys
import traceback
import warnings
from pathlib import Path

import pandas as pd


def run_block(code: str, variables: dict[str, object]) -> tuple[str, str]:
    """Return what a block prints, with its warnings in their place, and its error."""
    printed, error = io.StringIO(), ""
    with contextlib.redirect_stdout(printed), warnings.catch_warnings():
        warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
        try:
            exec(compile(code, "<example>", "exec"), variables)
        except Exception as raised:
            error = f"{type(raised).__name__}: {raised}"
            if not type(raised).__module__.startswith("eigengraph"):
                error = traceback.format_exc()
    return printed.getvalue(), error


def run_command(command: str) -> tuple[str, str]:
    """Return what a command writes to the terminal, as its text or else as its error."""
    done = subprocess.run(
        command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )
    if done.returncode:
        return "", done.stdout or f"Exit status {done.returncode}"
    return done.stdout, ""


def picture_files() -> set[tuple[int, Path]]:
    """Return the pictures in the working folder, each with the time when it was written."""
    return {(f.stat().st_mtime_ns, f) for f in Path().iterdir() if f.suffix in (".png", ".svg")}


def keep_figures(new_files: list[Path], stem: Path) -> None:
    """Keep the pictures that an example wrote, or else the figures that it left open."""
    for count, file in enumerate(new_files):
        shutil.copyfile(file, f"{stem}-{count}-{file.name}")
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot is None:
        return
    if not new_files:
        for count in pyplot.get_fignums():
            pyplot.figure(count).savefig(f"{stem}-{count}-figure.png", dpi=130, bbox_inches="tight")
    pyplot.close("all")


def main(folder: Path) -> None:
    # A wide frame keeps all its columns on one line, which the site lets the reader scroll.
    pd.set_option("display.expand_frame_repr", False, "display.max_columns", 30)
    warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
    variables: dict[str, object] = {"__name__": "__main__"}
    for number, language, code in json.loads((folder / "examples.json").read_text("utf-8")):
        before = picture_files()
        text, error = run_command(code) if language == "console" else run_block(code, variables)
        keep_figures([file for _, file in sorted(picture_files() - before)], folder / str(number))
        (folder / f"{number}.txt").write_text(text, encoding="utf-8")
        if error:
            (folder / f"{number}.error").write_text(error, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
