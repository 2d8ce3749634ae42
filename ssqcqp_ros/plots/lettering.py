"""Users' text in a picture, in whatever script it is written."""

import contextlib

from matplotlib import font_manager, rcParams

_PLAIN_WEIGHT = 400


def drawable(text: str) -> tuple[str, list[str]]:
    """Return the text, with a mark for what no installed font has, and the families to draw it."""
    families = list(rcParams["font.family"])
    missing = _missing(set(text), font_manager.findfont(font_manager.FontProperties()))
    for font in font_manager.fontManager.ttflist if missing else ():
        # Matplotlib's last resort has a placeholder for every character, and draws none.
        plain = (font.style, font.weight) == ("normal", _PLAIN_WEIGHT)
        if plain and "Last Resort" not in font.name and _missing(missing, font.fname) != missing:
            # A family's name may lead to another of its files.
            chosen = font_manager.findfont(font_manager.FontProperties(family=[font.name]))
            families.append(font.name)
            if not (missing := _missing(missing, chosen)):
                break
    return "".join("?" if letter in missing else letter for letter in text), families


def _missing(letters: set[str], font: str) -> set[str]:
    # The list of fonts is cached, and may name one that is gone.
    with contextlib.suppress(OSError, RuntimeError):
        glyphs = font_manager.get_font(font).get_charmap()
        return {letter for letter in letters if ord(letter) not in glyphs}
    return letters
