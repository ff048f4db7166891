"""Make the kept survey file of the present format version: `python -m tests.season.make_kept_store`.

Run it for each new version. A released version's file is never made again, since it stands for users' files.
Beside it goes what this program held in memory as it stored each thing, which is what must come back.
"""

import gzip
import json
import shutil
import tempfile
from contextlib import ExitStack, chdir, suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path

import fieldinv
from fieldinv import Store
from fieldinv.model.finding import Finding
from fieldinv.model.record import Basin, Record, Site
from fieldinv.store import Calibration
from fieldinv.store.schema import FORMAT_VERSION
from fieldinv.survey.corrections import move_stations
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.unattended import run_station
from fieldinv.survey.importing import Import, import_files
from fieldinv.survey.places import combine, places
from fieldinv_drivers.calibration import calibration_of
from fieldinv_drivers.rig import parse_rig
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import choose_rig, default_plan, rig_text
from tests.season.kept_values import KEPT, record_values, result_values

CASES = Path(__file__).parents[1] / "cases"


class Witness(Store):
    """A store that also notes what it is given."""

    def __init__(self, path):
        super().__init__(path, "survey")
        self.given = {}

    def write_record(self, record, *others):
        return self._noted(super().write_record(record, *others), record)

    def add_imported(self, file, *others):
        ids, new = super().add_imported(file, *others)
        list(map(self._noted, ids, file))
        return ids, new

    def write_result(self, record_id, result, *others):
        self.given[record_id]["results"].append(result_values(result))
        return super().write_result(record_id, result, *others)

    def add_joint_result(self, result, inputs, *others):
        for each in inputs if result.method else ():  # one with no method only says that there is no fit
            self.given[each.record_id]["joint_results"].append(result_values(result))
        return super().add_joint_result(result, inputs, *others)

    def _noted(self, record_id, record):
        self.given[record_id] = {"record": record_values(record), "results": [], "joint_results": []}
        return record_id


def measured(resources, store, rig, sequence, fault=None):
    # Slower and shorter hammer records keep the file small.
    text = rig_text(rig).replace('"102.4 kHz"', '"51.2 kHz"').replace('after = "60 ms"', 'after = "30 ms"')
    chosen = replace(choose_rig(rig), rig=parse_rig(text, rig))
    plan = default_plan(chosen.rig.test).revised(sequence=sequence)
    survey = Session(resources.enter_context(OperatedRig(chosen, fault)), store, plan, chosen.rig.test)
    list(run_station(survey))
    return survey


def add_measured(store):
    with ExitStack() as resources:
        survey = measured(resources, store, "sim:fwd-serial", {"repeats": 2}, "clipped")
        fieldinv.invert_stored(store, 3, survey.plan, method="static")
        store.reject(4, "A lorry went by")
        store.reject(3, "By mistake")
        store.accept(3)
        store.annotate(3, "Patched; crack 0.5 m to the left", asphalt_temperature=21.5)
        fieldinv.invert_stored(store, 3, survey.plan)
        store.restore(3, 0)
        rig = survey.instrument.rig
        sensors = calibration_of(rig, "").sensors
        store.recalibrate(
            survey.id, Calibration("may.toml", (sensors[1]._replace(scale=1.01 * sensors[1].scale),))
        )
        measured(resources, store, "sim:walkaway-serial", {"positions": 8, "repeats": 1})
        measured(resources, store, "sim:spa-ni", {"repeats": 1})


def add_imported(store):
    site = Site(1250.0, 55.6, 13.0, "L1", 18.0, 24.5, 22.0, "Vid brunnen på Öster")
    basin = Record(
        Basin((4e-4, 2.8e-4, 1.8e-4, 1.2e-4, 7e-5), 40e3, offsets=(0.0, 0.3, 0.6, 0.9, 1.5)),
        station="A7",
        simulated=True,
        plate_radius=0.15,
        taken_at=datetime(2026, 5, 4, 9, 30, tzinfo=UTC),
        site=site,
        source="basins.csv",
        columns={"h1_mm": 150.0},
        findings=(Finding("unit", "The file gives no unit of load", "kN was taken"),),
    )
    analysed, _ = store.add_file([basin, replace(basin, drop=2)])
    fieldinv.invert_stored(store, analysed, default_plan("fwd"))
    for folder in (CASES / "profile-a", files("fieldinv") / "examples" / "settlement"):
        with chdir(folder):  # so that no path of this computer is stored
            plan = fieldinv.load_plan("plan.toml")
            records = [replace(each, simulated=True) for each in fieldinv.read("record.csv", plan)]
        fieldinv.invert_stored(store, *store.add_file(records), plan)


def add_road(store):
    """What format 1 could not hold: a project, sections, cores, a device, joint fits and corrections."""
    Path("cores.csv").write_text("chainage [m],asphalt [mm]\n1000,152\n1025,148\n", encoding="utf-8")
    plan = default_plan("fwd").revised(
        sequence={"seating": 0, "repeats": 1, "start": "1 km"},
        project={"client": "County Roads", "road": "B 12"},
        section=[{"name": "overlaid", "from": "1040 m", "to": "1100 m", "asphalt": {"thickness": "155 mm"}}],
        thicknesses={"file": "cores.csv"},
        lots={"accept": [{"quantity": "subgrade.modulus", "min": "60 MPa", "statistic": "mean"}]},
    )
    with OperatedRig(choose_rig("sim:fwd-serial")) as instrument:
        survey = Session(instrument, store, plan, "road")
        for _ in range(3):
            list(run_station(survey))
            last = survey.station_id
            survey.next_station()
    moved = store.station(last)
    move_stations(store, [(moved, 1052.0, moved.lane)], "The wheel slipped", plan)
    with suppress(fieldinv.FieldinvError):  # a line so short may be left out
        combine(store, next(places(store)))
    store.decide(last, "go", by="A. Engineer", reason="The core passed")
    store.note_station(survey.id, "4", Site(1075.0), "A bridge", skipped=True)
    store.add_stray(survey.id, store.record(17))

    drops = [replace(store.record(17), station="B1", source="day 2.csv", drop=drop) for drop in (1, 2)]
    corrected = [replace(drop, plate_radius=0.151) for drop in drops]
    import_files(store, [Import("day 2.csv", drops, survey="day 2")], None)
    for record_id in import_files(store, [Import("day 2.csv", corrected, earlier="replace")], None)[0].ids:
        fieldinv.invert_stored(store, record_id, default_plan("fwd"))


def main():
    target = KEPT / f"version-{FORMAT_VERSION}.db"
    if target.exists():
        raise SystemExit(f"{target.name} exists, and is never made again")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        with Witness(Path(folder, "kept.db")) as store:
            add_measured(store)
            add_imported(store)
            add_road(store)
        shutil.copyfile(store.path, target)
    target.with_suffix(".json.gz").write_bytes(gzip.compress(json.dumps(store.given).encode(), mtime=0))


if __name__ == "__main__":
    main()
