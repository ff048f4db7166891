"""A survey's lots in two lines: how many have each verdict, and the standing of one."""

from collections import Counter
from collections.abc import Sequence

from rich.text import Text

from fieldinv.model.lot import Lot
from fieldinv.survey.lots import lot_summary
from fieldinv_tui.app import keys, words
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets.label import fitted, spread


def lines(lots: Sequence[Lot], station_id: int | None, width: int, look: Look) -> list[Text]:
    """The second is of the lot that holds this station. Without lots there is neither."""
    if not lots:
        return []
    tally = Text(f" {words.counted(len(lots), 'lot')}  ", "bold")
    for verdict, count in Counter(lot.verdict for lot in lots if lot.verdict).most_common():
        tally.append(f" {count:,} {verdict.upper()} ", look.palette.filled(verdict))
        tally.append(" ")
    here = next((lot_summary(lot, look.system) for lot in lots if station_id in lot.stations), "")
    return [
        spread(tally, Text(f"{keys.LOTS.key} Lots in full "), width),
        fitted(Text(f" {words.line(here)}"), width),
    ]
