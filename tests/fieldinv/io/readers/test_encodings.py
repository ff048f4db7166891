from pathlib import Path

import pytest

from fieldinv import read
from fieldinv._base.text import decode

TABLES = Path(__file__).parents[3] / "inputs" / "tables"


@pytest.mark.parametrize(
    ("name", "note"), [("cp1250b", "Łódź pęknięcie"), ("cp1254", "çatlak ağ\u0131r"), ("sjis", "ひび割れ")]
)
def test_a_note_in_a_windows_code_page_is_read(name, note):
    (record,) = read(TABLES / f"enc-{name}.csv")
    assert (record.site.note, record.findings) == (note, ())


def test_an_accent_far_into_a_file_counts():
    text = "1,40,291.8\n" * 30_000 + "Chaussée dégradée, près de la forêt"
    assert decode(text.encode()) == text


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("note", ["fissuré", "chaussée très dégradée", "Straße, 20 °C"])
def test_a_long_table_with_few_accents(encoding, note):
    text = "station,load [kN],d1 [um],note\n" + "1,40,291.8,\n" * 2000 + f"2,40,291.8,{note}\n"
    assert decode(text.encode(encoding)) == text
