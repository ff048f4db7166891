"""One survey, written in many spellings at once, reads back as the same records."""

import csv
import io
from datetime import datetime
from math import pi

import numpy as np
import pytest

from tests.fieldinv.io.readers import fwd_samples as samples

LANGUAGES = [
    ("Station", "Chainage", "Direction", "Date", "Air temp.", "Remarks", "Load", "Target load", "Pressure"),
    ("Punto", "Progresiva", "Sentido", "Fecha", "Temp. del aire", "Observaciones", "Carga", "Carga nominal",
     "Presión"),
    ("Estaca", "Quilometragem", "Sentido", "Data do ensaio", "Temperatura do ar", "Obs.", "Carga aplicada",
     "Carga alvo", "Pressão"),
    ("N° du point", "Abscisse", "Sens", "Date d'essai", "Température de l'air", "Commentaire",
     "Force mesurée", "Charge cible", "Pression"),
    ("Messpunkt", "Stationierung", "Fahrtrichtung", "Datum", "Lufttemperatur", "Bemerkung", "Kraft",
     "Solllast", "Druck"),
]  # fmt: skip
SUMMARIES = [
    "Average",
    "Promedio",
    "Desvio padrão",
    "Écart-type",
    "Mittelwert",
    "85th percentile",
    "SD",
]
LOADS = {"kN": 1e3, "kgf": 9.80665, "kg": 9.80665, "lbf": 4.4482216, "daN": 10, "kPa": 1e3 * pi * 0.15**2}
MOTIONS = {"µm": 1e-6, "microns": 1e-6, "mm": 1e-3, "mils": 25.4e-6}
MOTIONS |= dict.fromkeys(["0.01 mm", "mm/100", "1/100 mm", "x10^-2 mm", "0,01mm", "centésimas de mm"], 1e-5)
SENSORS = ["D{n}", "Def {n}", "FWD_D{n}", "Geófono {n}", "D{n} ({offset} mm)", "W{n}", "Deflexão {n}"]
ROWS = [(station, way, drop) for way in ("N", "S") for station in (0, 1) for drop in (0, 1)]


def spelt(rng):
    def pick(choices):
        return list(choices)[rng.integers(len(choices))]

    def number(value):
        return f"{value:.5f}".replace(".", decimal)

    place, along, way, date, air, note, force, target, pressure = pick(LANGUAGES)
    delimiter, decimal = pick([",.", ";,", "\t.", "\t,"])
    load, motion, sensor = pick(LOADS), pick(MOTIONS), pick(SENSORS)
    chainage = pick([lambda m: f"{m}", lambda m: f"0+{m:03}", lambda m: f"K0+{m:03}"])
    columns = [
        (place, "", [f"P{station}" for station, _, _ in ROWS]),
        (along, "m", [chainage(samples.CHAINAGES[station]) for station, _, _ in ROWS]),
        (way, "", [way for _, way, _ in ROWS]),
        (date, "", [pick(["2024-05-31", "31/05/2024", "31.05.2024"])] * len(ROWS)),
        (air, "°C", [number(21.5)] * len(ROWS)),
        (note, "", ["seco"] * len(ROWS)),
        (target, "kN", [str(40 + 10 * drop) for _, _, drop in ROWS]),
        (pressure if load == "kPa" else force, load,
         [number(1e3 * samples.LOADS[station][drop] / LOADS[load]) for station, _, drop in ROWS]),
    ]  # fmt: skip
    columns = [columns[index] for index in rng.permutation(len(columns))]
    where = pick(["brackets", "round", "row", "title"])
    for n, offset in enumerate(samples.OFFSETS, 1):
        peaks = [
            number(1e-6 * samples.basin(station, drop)[n - 1] / MOTIONS[motion]) for station, _, drop in ROWS
        ]
        columns.append((sensor.format(n=n, offset=offset), "" if where == "title" else motion, peaks))
    form = "{}" if where == "row" else "{} ({})" if where == "round" else "{} [{}]"
    case = pick([str, str.upper, str.lower])
    rows = [[form.format(case(name), unit) if unit else case(name) for name, unit, _ in columns]]
    rows += [[unit for _, unit, _ in columns]] if where == "row" else []
    rows += zip(*(cells for _, _, cells in columns), strict=True)
    if rng.random() < 0.5:
        rows.append([pick(SUMMARIES), *[""] * 7, *rows[-1][8:]])
    rows = [["Job 12"], *([[f"Deflections in {motion}"]] if where == "title" else []), [], *rows]
    if rng.random() < 0.15:
        return samples.workbook({"Data": rows})
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16"]))


@pytest.mark.parametrize("seed", range(8))
def test_a_survey_reads_the_same_in_any_spelling(read_bytes, seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        records = read_bytes(spelt(rng))
        assert [(each.station, each.drop) for each in records] == [(f"P{s} {w}", d + 1) for s, w, d in ROWS]
        for record, (station, way, drop) in zip(records, ROWS, strict=True):
            load = record.data.load or record.data.pressure * pi * 0.15**2
            assert load == pytest.approx(1e3 * samples.LOADS[station][drop], rel=1e-5)
            assert np.array(record.data.deflections) * 1e6 == pytest.approx(
                samples.basin(station, drop), rel=1e-4
            )
            site = record.site
            assert (site.chainage, site.lane) == (samples.CHAINAGES[station], way)
            assert (site.air_temperature, site.note, record.taken_at) == (21.5, "seco", datetime(2024, 5, 31))
            assert (record.target_load, record.findings, record.faults) == (40e3 + 10e3 * drop, (), ())
