"""Letters that the font of a figure lacks. matplotlib warns of each, whenever it draws one."""

import re
import warnings
from dataclasses import dataclass

from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from eigengraph._utils.options import listing
from eigengraph.account.steps import Step


@dataclass(frozen=True)
class MissingLetters(Step):
    """The labels of a plot have letters that its font cannot draw."""

    letters: tuple[str, ...]

    def warning(self) -> str:
        return (
            f"The plot's font lacks {listing(self.letters)}, which are drawn as boxes. Install a "
            "font that has them, such as Noto Sans CJK SC for Chinese, and name it in "
            'matplotlib.rcParams["font.family"] or as font.family in a file matplotlibrc.'
        )


def missing_letters(figure: Figure) -> list[str]:
    """Return the letters of a figure that matplotlib would draw as boxes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for text in figure.findobj(Text):
            letters = "".join(letter for letter in text.get_text() if not letter.isascii())
            if letters and not text.get_usetex():
                font = text.get_fontproperties()
                text_to_path.get_text_width_height_descent(letters, font, ismath=False)
    found = (re.match(r"Glyph (\d+) ", str(warning.message)) for warning in caught)
    return list(dict.fromkeys(chr(int(match[1])) for match in found if match))


def silence_matplotlib(letters: list[str]) -> None:
    """Keep matplotlib from warning of these letters, and of their script."""
    codes = "|".join(str(ord(letter)) for letter in letters)
    warnings.filterwarnings("ignore", f"Glyph ({codes}) |Matplotlib currently does not support ")
