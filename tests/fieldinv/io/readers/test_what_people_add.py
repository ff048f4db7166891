"""Clean tables with what people add. No station gets a `go` that it had not, and no row vanishes."""

import csv
import io
from collections import Counter

import numpy as np
import pytest

from fieldinv import Plan, invert
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.registry import read_explained

SHAPE = np.array([1, 0.82, 0.7, 0.55, 0.44, 0.29, 0.2])
PLAN = Plan.from_dict(
    {
        "geometry": {
            "plate_radius": "150 mm",
            "offsets": [f"{at} mm" for at in (0, 200, 300, 450, 600, 900, 1200)],
        },
        "accept": [{"quantity": "d0.normalised", "max": "450 um"}],
    }
)
TITLES = [
    "Mill Lane, job 12",
    '"Rose Cottage',
    "Date: 2024-05-03",
    "Axle load 80 kN",
    "Plate diameter: 300 mm",
]
SCALED = [
    "Deflections normalised to {}",
    "Results corrected to {}",
    "All at {}",
    "Taipumat ({})",
    "Normalised",
    "Taipumat muunnettu vakiokuormaan",
]
NOTES = ['"', '"by the gate', 'rut 1" deep', "cracked, patched", "two\nlines", "see 12,13,14", "łódź", "", ""]
FLAGS = [
    ("Status", "OK", "Rejected"), ("Valid", "1", "0"), ("Exclude", "", "x"), ("QC", "A", "B"),
    ("Tila", "hyvä", "hylätty"), ("Comment", "", "VOID - do not use"), ("Keep?", "yes", "no"),
]  # fmt: skip
SUMMARIES = ["Average", "Mean + 2 SD", "Spec limit", "Keskiarvo", "Seuil", "Max", "85th percentile"]
EXTRAS = [
    ("Repetitions (N)", "60000"), ("Mass (kg)", "250"), ("Axle (kN)", "80"), ("Air temp", "68"),
    ("Asphalt (mm)", "150"), ("E0 (MPa)", "310"), ("Operator", "Max"), ("Tyre pressure (kPa)", "700"),
]  # fmt: skip


def road(rng):
    """A clean table by its columns, and each station's verdict."""
    count = int(rng.integers(4, 9))
    is_weak, loads = rng.random(count) < 0.4, rng.choice([40, 60, 100]) * rng.uniform(0.98, 1.02, count)
    peaks = np.outer(np.where(is_weak, 620, 300) * rng.uniform(0.9, 1.1, count) * loads / 40, SHAPE)
    names = [
        f"{prefix}{number}" for prefix in [rng.choice(["", "P", "Pt "])] for number in range(1, count + 1)
    ]
    columns = {"Station": names, "Load (kN)": [f"{load:.1f}" for load in loads]}
    columns |= {f"D{n} (um)": [f"{peak:.1f}" for peak in each] for n, each in enumerate(peaks.T, 1)}
    return columns, dict(zip(names, np.where(is_weak, "no-go", "go"), strict=True))


def as_people_leave_it(columns, truth, rng):
    """The file, and how many rows it has. A row that is disowned has no verdict left in `truth`."""

    def pick(choices):
        return choices[rng.integers(len(choices))]

    def sometimes(chance=0.3):
        return rng.random() < chance

    count, names, sensors = len(truth), [*truth], [*columns][2:]
    titles = [[pick(TITLES)] for _ in range(rng.integers(3))]
    if sometimes(0.2):
        titles.append([pick(SCALED).format(pick(["40 kN", "40kN", "9000 lbf", "566 kPa"]))])
        scales = 40 / np.array(columns["Load (kN)"], float)
        columns |= {
            key: [f"{each:.1f}" for each in scales * np.array(columns[key], float)] for key in sensors
        }
    if sometimes(0.15):
        row, factor = rng.integers(count), pick([10, 25.4, 1000])
        for key in sensors:
            columns[key][row] = f"{float(columns[key][row]) / factor:.4f}"
    if sometimes(0.15):
        row, key = rng.integers(count), pick(sensors)
        columns[key][row] = f"{float(columns[key][row]) / 10:.4f}"
    if sometimes():
        (heading, good, bad), row = pick(FLAGS), rng.integers(count)
        columns[heading], truth[names[row]] = [bad if each == row else good for each in range(count)], None
    if sometimes(0.5):
        columns["Remarks"] = ["dry", *(pick(NOTES) for _ in range(count - 1))]
    columns |= {heading: [cell] * count for heading, cell in (pick(EXTRAS) for _ in range(rng.integers(3)))}
    for label in {pick(SUMMARIES) for _ in range(2)} if sometimes() else ():
        for key, cells in columns.items():
            cells.append(label if key == "Station" else cells[0] if key in (*sensors, "Load (kN)") else "")
    order = [[*columns][index] for index in rng.permutation(len(columns))] if sometimes() else [*columns]
    body = [*zip(*(columns[key] for key in order), strict=True)]
    rows = [*titles, order, *([body[index] for index in rng.permutation(len(body))] if sometimes() else body)]
    delimiter, text = pick(",;\t"), io.StringIO()
    for row in rows:  # typed by hand, with the quotes as they are, or saved by a spreadsheet
        is_typed = sometimes(0.7) and not any(delimiter in cell or "\n" in cell for cell in row)
        text.write(delimiter.join(row) + "\r\n") if is_typed else csv.writer(
            text, delimiter=delimiter
        ).writerow(row)
    return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1250"])), len(rows)


def outcomes_of(seed, path):
    rng = np.random.default_rng(seed)
    columns, truth = road(rng)
    content, rows = as_people_leave_it(columns, truth, rng)
    path.write_bytes(content)
    try:
        records, account = read_explained(path, PLAN)
    except FormatError as error:
        yield "refused" if "line" in str(error) or "column" in str(error) else "refused with no cause"
        return
    assert account.ledgers[0].tally.total() == rows, seed
    assert truth.keys() <= {each.station for each in records}, seed
    for record in records:
        result = invert(record, PLAN)
        if result.verdict == truth.get(record.station):
            yield "the same"
        else:
            assert result.verdict != "go", seed
            assert record.findings or record.rejected or record.faults or result.verdict == "retest", seed
            yield "held"


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_a_verdict_is_the_clean_one_or_is_held_with_its_cause(tmp_path, first):
    found = Counter(
        each for seed in range(first, first + 50) for each in outcomes_of(seed, tmp_path / "a.csv")
    )
    assert found["the same"] > found["held"] > 0  # holding everything would be safe, and of no use
    assert found["refused"] <= 2
    assert not found["refused with no cause"]
