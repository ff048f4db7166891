"""Tables of cores as crews save them."""

import pytest
from openpyxl import Workbook

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.tables.cores import read_cores

LAYERS = ("asphalt", "base", "subgrade")
EXPECTED = [(1250, "asphalt", 127), (1250, "base", 254), (1300, "asphalt", 139.7)]


def read(path, **options):
    found = read_cores(path, LAYERS, **options)
    return [(round(each.chainage, 2), each.layer, round(1000 * each.thickness, 2)) for each in found]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("chainage [m],asphalt [mm],base [mm]\n1250,127,254\n1300,139.7,\n", {}),
        (
            "North road\n\nChainage (km);Asphalt thickness (cm);Base (cm)\n1,25;12,7;25,4\n1,3;13,97;n/a",
            {},
        ),
        (
            "Id,chainage_m,offset_m,ASPHALT_in,h_base_in,Note\nC1,1250,1.5,5,10,ok\nC2,1300,1.5,5.5,-,broke\n",
            {},
        ),
        ("chainage,asphalt,base\nm,mm,mm\n1250,127,254\n1300,139.7,\n1350,,\n", {}),
        ("chainage [m],asphalt,base [mm]\n1250,127 mm,254\n1300,139.7 mm,\n", {}),
        (
            "chainage,asphalt,base\n1250,127,254\n1300,139.7,\n",
            {"unit": "mm", "planned": {"station_unit": "m"}},
        ),
        ("chainage,asphalt [mm],base [mm]\n1+250,127,254\n1+300,139.7,\n", {}),
    ],
)
def test_spellings(tmp_path, text, options):
    (tmp_path / "cores.csv").write_text(text)
    assert read(tmp_path / "cores.csv", **options) == EXPECTED


def test_a_workbook_gives_the_sheets_that_name_a_layer(tmp_path):
    book = Workbook()
    for row in [("Item", "Cost", "Hours"), *[("Coring", 100, 2)] * 9]:
        book.active.append(row)
    sheet = book.create_sheet("Cores")
    for row in [("Chainage (m)", "Asphalt (mm)", "Base (mm)"), (1250, 127, 254), (1300, 139.7, None)]:
        sheet.append(row)
    book.save(tmp_path / "cores.xlsx")
    assert read(tmp_path / "cores.xlsx") == EXPECTED


@pytest.mark.parametrize("row", ["0,120", "0+000,120"])
def test_one_core_of_one_layer(tmp_path, row):
    (tmp_path / "cores.csv").write_text(f"chainage [m],asphalt [mm]\n{row}\n")
    assert read(tmp_path / "cores.csv") == [(0, "asphalt", 120)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "chainage [m],asfalt [mm],base [mm]\n0,1,2",
            "'asfalt .mm.': the plan has no such layer; did you mean",
        ),
        ("chainage [m],asphalt [mm],subbase [mm]\n0,1,2", "'subbase .mm.': the plan has no such layer"),
        ("chainage [m],asphalt\n0,120", "has no unit; .* set unit under .thicknesses."),
        ("chainage,asphalt [mm]\n0,120", "station_unit"),
        ("core,asphalt [mm]\n1,120", "has no chainage"),
        ("chainage [m],asphalt [mm],base [mm]\n0,120,1\n,130,1", "line 3: has a thickness, but no chainage"),
        ("chainage [m],asphalt [mm]\n0,120\n5,12O", "line 3: column 'asphalt .mm.': expected a number"),
        ("chainage [m],asphalt [mm]\n0,120\n5,-120", "line 3: .*expected at least 0"),
        ("chainage [m],asphalt [m]\n0,120", "line 2: .*expected at most"),
        ("chainage [m],asphalt [mm],Asphalt [in]\n0,127,5", "two columns for asphalt"),
        ("chainage [m],direction,asphalt [mm]\n0,N,120\n0,S,90", "several directions"),
        ("chainage [m],asphalt [mm]\n", "holds no rows of numbers"),
    ],
)
def test_mistakes(tmp_path, text, said):
    (tmp_path / "cores.csv").write_text(text)
    with pytest.raises(FormatError, match=said):
        read(tmp_path / "cores.csv")
