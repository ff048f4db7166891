"""Letters three lines tall, to be read from the far side of the cab."""

_GLYPHS = {
    "A": "▄▀▀▄|█▄▄█|█  █", "D": "█▀▀▄|█  █|█▄▄▀", "E": "█▀▀|█▀▀|█▄▄", "G": "▄▀▀▀ |█ ▀▀█|▀▄▄▄▀",
    "M": "█▄ ▄█|█ ▀ █|█   █", "N": "█▄  █|█ █ █|█  ▀█", "O": "▄▀▀▀▄|█   █|▀▄▄▄▀", "R": "█▀▀▄|█▄▄▀|█  █",
    "S": "▄▀▀▀| ▀▀▄|▄▄▄▀", "T": "▀█▀| █ | █ ", "U": "█  █|█  █|▀▄▄▀", "Y": "█ █|▀█▀| █ ", "-": "  |▀▀|  ",
    "0": "█▀█|█ █|█▄█", "1": "▄█ | █ |▄█▄", "2": "▀▀█|█▀▀|█▄▄", "3": "▀▀█| ▀█|▄▄█", "4": "█ █|▀▀█|  █",
    "5": "█▀▀|▀▀█|▄▄█", "6": "█▀▀|█▀█|█▄█", "7": "▀▀█|  █|  █", "8": "█▀█|█▀█|█▄█", "9": "█▀█|▀▀█|▄▄█",
    ".": " | |▄",
}  # fmt: skip


def large(word: str) -> list[str]:
    """The three lines of a word; empty ones if it has a letter that is not drawn here."""
    if not word or not set(word) <= _GLYPHS.keys():
        return ["", "", ""]
    return [" ".join(row) for row in zip(*(_GLYPHS[letter].split("|") for letter in word), strict=True)]
