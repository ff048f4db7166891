"""Letters three lines tall, to be read from the far side of the cab."""

_GLYPHS = {
    "A": "▄▀▀▄|█▄▄█|█  █", "D": "█▀▀▄|█  █|█▄▄▀", "E": "█▀▀|█▀▀|█▄▄", "G": "▄▀▀▀ |█ ▀▀█|▀▄▄▄▀",
    "M": "█▄ ▄█|█ ▀ █|█   █", "N": "█▄  █|█ █ █|█  ▀█", "O": "▄▀▀▀▄|█   █|▀▄▄▄▀", "R": "█▀▀▄|█▄▄▀|█  █",
    "S": "▄▀▀▀| ▀▀▄|▄▄▄▀", "T": "▀█▀| █ | █ ", "U": "█  █|█  █|▀▄▄▀", "Y": "█ █|▀█▀| █ ", "-": "  |▀▀|  ",
    "0": "█▀█|█ █|█▄█", "1": "▄█ | █ |▄█▄", "2": "▀▀█|█▀▀|█▄▄", "3": "▀▀█| ▀█|▄▄█", "4": "█ █|▀▀█|  █",
    "5": "█▀▀|▀▀█|▄▄█", "6": "█▀▀|█▀█|█▄█", "7": "▀▀█|  █|  █", "8": "█▀█|█▀█|█▄█", "9": "█▀█|▀▀█|▄▄█",
    ".": " | |▄",
}  # fmt: skip


def large(word: str, lines: int) -> list[str]:
    """A word in the middle of so many lines; empty ones if it has a letter that is not drawn here."""
    if not word or not set(word) <= _GLYPHS.keys():
        return [""] * lines
    rows = [" ".join(row) for row in zip(*(_GLYPHS[letter].split("|") for letter in word), strict=True)]
    margin = [[False] * len(rows[0])] * (lines - len(rows))
    pixels = [*margin, *([cell in half for cell in row] for row in rows for half in ("▀█", "▄█")), *margin]
    return [
        "".join(" ▀▄█"[upper + 2 * lower] for upper, lower in zip(*pixels[top : top + 2], strict=True))
        for top in range(0, len(pixels), 2)
    ]
