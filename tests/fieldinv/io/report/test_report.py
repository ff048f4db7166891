import base64
import csv
import io
import re
import tomllib
from dataclasses import replace
from html import unescape
from html.parser import HTMLParser
from math import ceil
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from fieldinv import Store, export, invert_stored
from fieldinv._base import units
from fieldinv._base.errors import FormatError, StoreError
from fieldinv.analysis import pipeline
from fieldinv.analysis.device import DeviceErrors
from fieldinv.forward.strains import at_interfaces
from fieldinv.io import readers
from fieldinv.io.report import basis, save_figure, svg, write_report
from fieldinv.io.report.facts import Facts
from fieldinv.model.finding import Finding
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Channel, Record, Traces
from fieldinv.model.result import Result
from fieldinv.survey.judging import keep
from fieldinv.survey.road.road import Road
from fieldinv_drivers.rig import parse_rig, shipped_text
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets import estimates
from fieldinv_tui.printing import print_result
from tests.roads import (
    BY_DEFLECTION,
    HOSTILE,
    LAYERS,
    LOAD,
    MICRONS,
    drop,
    out_and_back,
    road,
    stored,
    with_a_poor_fit,
    with_hostile_text,
)


class Page(HTMLParser):
    def __init__(self, db, **options):
        super().__init__()
        write_report(db, db.with_suffix(".html"), **options)
        self.html = db.with_suffix(".html").read_text(encoding="utf-8")
        self.tags, self.links, self.ids, self._texts = [], [], set(), []
        self.feed(self.html)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("href", "src")]
        self.ids |= {value for name, value in attrs if name == "id"}

    def handle_data(self, data):
        self._texts.append(data)


def test_a_survey_has_its_summary_charts_sections_and_stations(tmp_path):
    page = Page(stored(tmp_path / "s.db", road()))
    for expected in (
        "North road",
        "8 stations, 0 to 175 m",
        "4 go",
        "4 no-go",
        "at most 300 µm",
        "S5 to S8 88 to 175",
    ):
        assert expected in page.text
    assert page.tags.count("article") == 2
    assert 'class="limit"' in page.html
    assert "SIMULATED" not in page.html
    assert {link.removeprefix("#") for link in page.links} <= page.ids
    assert not re.search(r"<script|<link|url\(|@import", page.html)


def first_page(page):
    return page.text[page.text.index("test report") : page.text.index("Signature")]


def test_the_first_page_has_the_project_the_conclusion_and_each_sections_overlay(tmp_path):
    design = {"traffic": 5e4, "growth": "4 %", "years": 20}
    plan = Plan(layer=LAYERS, design=design, project={"client": "County Roads", "engineer": "J. Smith"})
    db = stored(tmp_path / "s.db", road(drops=1), plan)
    with Store(db, "read") as store:
        needed = sorted(each.estimates["overlay"].value for each in store.stations(None, ["overlay"]))
    laid = 5 * ceil(200 * np.quantile(needed[4:], 0.85))
    page = Page(db)
    for expected in (
        "County Roads",
        "To carry 1.49 million standard axles",
        f"1 of the 2 sections (88 m) needs an asphalt overlay of {laid} mm",
        "the weakest section (number 2)",
        "of traffic",
        "by AASHTO 1993 at 90 % reliability",
        "J. Smith Engineer",
    ):
        assert expected in first_page(page)
    for expected in ("base granular 260 mm 25 to 1500 MPa", "The surface was at 27.5 °C", "S8", " N "):
        assert expected in page.text
    assert re.search(r"<text[^>]*>\d+ m</text>", page.html)
    assert not re.search(r"\[\[layer|effective samples|not sampled|check the plan", page.text)


def rows_of(page, kind):
    """The rows of each table of a class, as the words in each cell."""
    tables = "".join(re.findall(rf'<table class="dense {kind}">(.*?)</table>', page.html, re.DOTALL))
    rows = (re.findall(r"<td.*?>(.*?)</td>", row, re.DOTALL) for row in tables.split("<tr"))
    return [[unescape(re.sub("<.*?>|[†‡,]", " ", cell)).split() for cell in row] for row in rows if row]


SAME = [*LAYERS[:2], LAYERS[2] | {"below": "same"}]
LINEAR = [SAME[0], *(each | {"stress_dependent": False} for each in SAME[1:])]
"""Quick to fit, for the tests that are not of the physics."""

THIN = [LAYERS[0] | {"thickness": "90 mm"}, *SAME[1:]]
"""Under so little asphalt, the stress dependence of the layers below is computed."""


def test_each_life_follows_from_the_moduli_the_factors_and_the_law_that_are_printed(tmp_path):
    seasons = [{"name": "wet", "subgrade_factor": 0.6}, {"name": "hot", "temperature": "35 C"}]
    design = {"method": "asphalt-institute", "traffic": 3e6, "mill": "50 mm", "season": seasons}
    plan = Plan(layer=THIN, design=design, indices={"asphalt_temperature": "12 C"})
    page = Page(db := stored(tmp_path / "s.db", road([1, 1.7, 2.6], drops=1), plan))
    wheels = r"(\S+) kN on two wheels (\S+) mm apart at (\S+) kPa"
    laws = r"N = (\S+) strain\^(\S+) E\^(\S+), with E in psi Rutting N = (\S+) strain\^(\S+)"
    found = re.search(f"{wheels}.*?{laws}", page.text)
    load, spacing, pressure, *law = map(float, found.groups())
    radius, points = np.sqrt(load / 2 / np.pi / pressure), np.array([[0, 1], [0.5, 0.5]]) * spacing / 1e3

    def damage(cells, factors):
        layers = [
            Layer(
                1e6 * float(cell[0]),
                thickness=float(cell[1]) / 1e3 if cell[2:] else np.inf,
                poisson=float(cell[-1]),
            )
            for cell in cells
        ]
        strains = at_interfaces(as_table(layers)[None], radius, 1e3 * pressure, points)
        tension, compression = np.array([strains.hoop[0, 0].max(), -strains.vertical[0, -1].min()]) * factors
        fatigue = law[0] * tension ** law[1] * (layers[0].modulus / 6894.76) ** law[2]
        return 1 / np.array([fatigue, law[3] * compression ** law[4]])

    *rows, section = rows_of(page, "design")
    assert [row[0] for row in rows[::2]] == [["S1", "wet"], ["S2", "wet"], ["S3", "wet"]]
    for wet, hot in zip(rows[::2], rows[1::2], strict=True):
        factors = np.array(wet[4], dtype=float)
        life = 2 / (damage(wet[1:4], factors) + damage(hot[1:4], factors)).max()
        assert float(wet[7][0]) == pytest.approx(life / 1e6, rel=0.06)  # it is printed to two figures
        assert float(wet[5][0]) < 5
    assert np.abs(factors - 1).max() > 0.03
    assert all(each in page.text for each in ("Mr = k1", "Stiffness under the plate", "exp(-t / 70 mm)"))
    export(db, tmp_path / "s.csv", table="stations")
    *_, row = csv.DictReader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines())
    assert float(row["life from subgrade_strain_factor"]) == pytest.approx(factors[1], abs=1e-3)
    assert float(row["life from season 2 asphalt.modulus [MPa]"]) == pytest.approx(float(hot[1][0]), rel=0.01)
    overlay, inlay, granular = (int(cell[0]) for cell in section[-3:])
    assert 40 <= overlay < inlay < granular
    assert "Overlay mm Mill and inlay mm Granular overlay mm" in first_page(page)


def test_a_station_in_doubt_may_add_to_a_sections_overlay_but_never_takes_from_it(tmp_path):
    db = stored(
        tmp_path / "s.db",
        road([2, 2.1, 2.2], drops=1),
        Plan(indices={"pavement_thickness": "420 mm"}, design={"traffic": 1e7}),
    )
    with Store(db, "read") as store:
        (section,) = Road(store, store.surveys()[0]).sections
    needs = [each.estimates["overlay"].value for each in section.stations]
    for held, counted in (([0], needs[1:]), ([2], needs), ([0, 1, 2], needs)):
        doubts = {section.stations[each].id: [Finding("centre", "it sank")] for each in held}
        found = replace(section, doubts=doubts).needed("overlay")
        assert found.value == pytest.approx(np.quantile(counted, 0.85))


def with_findings(db, found):
    """Each record, by its id, gets a finding on its design."""
    with Store(db) as store:
        for key, finding in found.items():
            result = store.result(key)
            touching = replace(finding, quantities=tuple(result.quantities) * (finding.reach != "nothing"))
            keep(store, key, replace(result, findings=(touching, *result.findings)), None)
    return db


def test_a_doubt_counts_and_is_named_whatever_the_rules(run, tmp_path):
    printed = set()
    for least in (None, 1000, 5e7):
        accept = [{"quantity": "remaining_life", "min": least}] if least else []
        plan = Plan(indices={"pavement_thickness": "420 mm"}, design={"traffic": 1e7}, accept=accept)
        db = stored(tmp_path / f"{least}.db", road([1.9, 1.95, 2.3], drops=1), plan)
        plain = run("sections", "--db", db).stdout
        with_findings(db, {1: Finding("swapped", "two sensors seem swapped"), 2: Finding("range", "cut off")})
        printed.add(doubted := run("sections", "--db", db).stdout)
        assert int(doubted.splitlines()[3].split()[-2]) > int(plain.splitlines()[3].split()[-2])
        assert "design is in doubt at station S1: two sensors seem swapped" in first_page(Page(db))
    (doubted,) = printed
    assert "in doubt at station S1: two" in doubted
    page = first_page(Page(with_findings(db, dict.fromkeys((2, 3), Finding("centre", "it sank")))))
    assert "needs an asphalt overlay of" in page
    assert "The figures for section 1 rest only on designs that are in doubt" in page


def test_disputed_thicknesses_a_void_design_and_the_milling_are_on_the_first_page(tmp_path):
    plan = Plan(indices={"pavement_thickness": "420 mm"}, design={"traffic": 1e7, "mill": "50 mm"})
    db = stored(tmp_path / "s.db", road([2, 2.01, 2.02, 2.25], drops=1), plan)
    core = Finding("thickness", "the base may be thicker", "take a core")
    page = first_page(Page(with_findings(db, {1: core, 3: core, 4: Finding("unconverged", "it wandered")})))
    assert "disputes a thickness in the plan at 2 stations (S1 and S3)" in page
    assert "The design cannot be used at station S4: it wandered" in page
    assert "At station S4 (75 m) a design that cannot be trusted asks for more" in page
    laid, rise = re.search(
        r"milling off 50 mm and laying (\d+) mm, so the level rises by (\d+)", page
    ).groups()
    assert int(laid) - int(rise) == 50


def test_the_limit_of_a_poor_fit_is_printed_as_it_is_applied():
    said = basis.poor_fit_limits(Plan(), Facts(methods={"dynamic": 1}))
    assert "10 % for histories or, if that is more, 1.6 times" in said


def test_an_aashto_life_follows_from_its_row_and_a_us_report_has_no_metric_name(tmp_path):
    plan = Plan(units="us", layer=LAYERS, design={"traffic": 1e4})
    page = Page(stored(tmp_path / "s.db", road([0.3, 2, 2], drops=1), plan))
    strong, weak, *_ = rows_of(page, "design")
    number, modulus = float(weak[1][0]) + 1, 1e3 * float(weak[2][0])
    wear = np.log10(1.7 / 2.7) / (0.4 + 1094 / number**5.19)
    power = -1.282 * 0.45 + 9.36 * np.log10(number) - 0.2 + wear + 2.32 * np.log10(modulus) - 8.07
    assert float(weak[3][0]) == pytest.approx(10**power / 1e6, rel=0.06)
    assert strong[3] == [">100"]
    assert "<figcaption>Overlay" not in page.html  # it would be a chart of zeros
    assert "d0 d8 d12 d18 d24 d35" in page.text
    assert not re.findall(
        r"\bd\d{3}|\b(?:mm|kN|[Mk]Pa|µm|metre)\b|°C|\d m\b",
        first_page(page) + page.text.partition("Signature")[2],
    )


def test_every_station_shows_its_fit_and_its_normalised_basin(tmp_path):
    records = road([1, 1], drops=1)
    plan = Plan(layer=LINEAR, geometry={"exclude": [9]})
    page = Page(stored(tmp_path / "s.db", [records[0], with_a_poor_fit(records[1])], plan), detail="none")
    sound, cracked = (np.array(row[4:-1], dtype=float).T for row in rows_of(page, "basins"))
    assert sound[0] == pytest.approx(MICRONS[:-1], rel=0.005)
    assert np.abs(sound[2]).max() < 2 < 10 < np.abs(cracked[2]).max()
    assert cracked[2] == pytest.approx(100 * (cracked[1] / cracked[0] - 1), abs=1)
    shown = float(rows_of(page, "basins")[1][3][0].removesuffix(";"))
    assert shown == pytest.approx(np.sqrt(np.mean(cracked[2] ** 2)), abs=0.1)
    assert "is poor above 5 % for peaks" in page.text
    assert "42.4 left out" in page.text
    assert "S1 0 231 188 162" in page.text.partition("normalised deflections")[2]


def test_a_sensor_that_most_fits_set_aside_is_named_on_the_first_page(tmp_path):
    db = stored(tmp_path / "s.db", road([1, 1, 1], drops=1), Plan(layer=LINEAR))
    with Store(db) as store:
        for key, aside in enumerate([(1,), (1, 3), ()], 1):
            result = store.result(key)
            store.write_result(
                key,
                replace(result, method="dynamic", state=replace(result.state, set_aside=aside)),
                None,
                None,
            )
    page = Page(db)
    assert "Sensor 1 (0 mm) was set aside at 2 of 3 stations" in first_page(page)
    assert "300 mm" not in first_page(page)
    assert "sensor 3 (300 mm) at station S2" in page.text
    assert re.fullmatch(r"\([-+][\d.]+\)", rows_of(page, "basins")[0][4][2])


def test_namesakes_are_told_apart_and_a_run_that_turns_back_is_noticed(run, tmp_path):
    db = stored(tmp_path / "s.db", road([2], drops=1, source="north.csv"))
    stored(db, road([2.1], drops=1, source="south.csv"))
    assert "not met at stations S1 (north.csv) and S1 (south.csv)" in first_page(Page(db))
    db = stored(tmp_path / "turn.db", out_and_back())
    assert "The run turned back at 155 m" in first_page(Page(db))
    run("chainage", "--db", db, "--fold")
    assert "13 stations, 0 to 150 m" in first_page(page := Page(db))
    assert "turned back" not in page.text


def test_the_conventional_modulus_stands_in_the_row_of_the_real_one(tmp_path, capsys):
    db = stored(tmp_path / "s.db", road([1, 1.1], drops=1), Plan(method="peaks", layer=LINEAR))
    with Store(db, "read") as store:
        result = store.result(1)
    real, static = (
        units.number(result.estimate(f"base.{key}").value, "modulus") for key in ("modulus", "static_modulus")
    )
    print_result(result, "metric")
    rows = estimates.table(result, estimates.all_estimates(result, Look()), 120, Look())
    for text in (
        capsys.readouterr().out,
        result._repr_html_().replace("<tr", "\n"),
        "\n".join(row.plain for row in rows),
        Page(db).html.replace("<tr", "\n").replace("<div", "\n").replace("Base m", "base.m"),
    ):
        assert re.search(rf"(base\.modulus|Base ).*{real}.*{static}", text)
        assert "conventional" in text
        assert not re.search("(?i)base.static", text)


def test_poor_fits_are_counted_and_left_out_of_the_summary(tmp_path):
    records = road([1, 1.02, 0.98], drops=1)
    db = stored(tmp_path / "s.db", [with_a_poor_fit(records[0]), *records[1:]], Plan(layer=LINEAR))
    with Store(db, "read") as store:
        moduli = [
            each.estimates["asphalt.modulus"].value / 1e6
            for each in store.stations(None, ["asphalt.modulus"])
        ]
    page = Page(db)
    assert "At 1 of 3 stations the layers assumed do not explain" in first_page(page)
    least, _, greatest = map(
        float, re.search(r"Asphalt modulus MPa (\d+)†? (\d+) (\d+)†? \d+ 2 of 3", page.text).groups()
    )
    assert (least, greatest) == pytest.approx(sorted(moduli[1:]), rel=0.005)
    assert not least <= moduli[0] <= greatest


def test_a_station_has_one_answer_with_its_ground_and_the_devices_constants(cases, tmp_path, run):
    geometry = load_plan(cases / "fwd-rock/plan.toml").as_dict()["geometry"]
    layers = [LAYERS[0] | {"thickness": "150 mm"}, LAYERS[1] | {"thickness": "300 mm"}, LAYERS[2]]
    plan = Plan(geometry=geometry, layer=layers)
    (record,) = readers.read(cases / "fwd-rock/record.csv", plan)
    db = stored(tmp_path / "s.db", [record, replace(record, drop=2)], plan)
    sensors = len(geometry["offsets"])
    errors = np.r_[0, 0.06, np.zeros(sensors - 2), 4e-4, 0.8]
    with Store(db) as store:
        answer = store.station_result(1)
        store.keep_device(1, DeviceErrors(errors, np.diag(0.05 * errors + 1e-5) ** 2, 5).stored())
        assert store.station(1, store.quantities()).estimates == {**answer.parameters, **answer.quantities}
    page = Page(db)
    assert "a stiff layer at 1 station" in first_page(page)
    assert "Sensor 2 has read 6 % high" in first_page(page)
    for expected in (
        f"Station 1: {answer.details['below']}",
        f"Misfit {100 * answer.misfit:.1f} %",
        "The drops fitted together",
        "lag the load by 0.40 ms",
        "+0.0 ± 0.0 +6.0 ± 0.5",
        "only a reference calibration",
    ):
        assert expected in page.text
    assert "Method Misfit Verdict" not in page.text
    assert run("export", tmp_path / "device.csv", "--db", db, "--table", "device").exit_code == 0
    assert "gain of sensor 2,1.06," in (tmp_path / "device.csv").read_text("utf-8")


def test_a_static_report_says_that_it_is_the_convention_alone_and_gives_the_load_exponent(tmp_path):
    plan = Plan(method="static", layer=SAME)
    # The whole road softens as the load to the power of -0.2.
    records = [drop(load=share * LOAD, scale=share**1.2, drop=n) for n, share in enumerate((0.6, 1, 1.5), 1)]
    text = Page(stored(tmp_path / "s.db", records, plan)).text
    assert "intervals are the conventional static ones alone" in text.partition("Signature")[0]
    assert "errors in the sensors and the thicknesses." in text
    assert "under 40 kN" in text
    assert "Mr = k1" not in text
    exponent = re.search(r"Load exponent base \S+ subgrade (\S+)", text)[1]
    assert float(exponent) == pytest.approx(-0.2, abs=0.04)


def test_a_limit_is_drawn_and_stated_only_where_it_holds(tmp_path):
    lenient = {"from": "90 m", "to": "200 m", "accept": [{"quantity": "d0.normalised", "max": "600 um"}]}
    page = Page(stored(tmp_path / "s.db", road(drops=1), BY_DEFLECTION.revised(section=[lenient])))
    assert "In section 1 the requirement is: centre deflection at most 300 µm." in first_page(page)
    assert "In section 2 the requirement is: centre deflection at most 600 µm." in first_page(page)
    assert 'class="limit"' not in page.html


def test_the_equipment_has_its_serial_numbers_and_calibration_dates(tmp_path):
    text = shipped_text("fwd-ni").replace('serial = "L-100"', 'serial = "L-100"\ncalibrated_on = 2026-03-09')
    assert str(parse_rig(text, "rig").channels[0].calibrated_on) == "2026-03-09"
    channels = (
        Channel("load", "force", serial="L-100"),
        Channel("d1", "deflection", offset=0.0, serial="G-101"),
    )
    with Store(tmp_path / "s.db") as store:
        store.add(Record(Traces(np.ones((2, 64)), 5e3, channels)), store.survey("Road", rig=text))
    assert "Serial number L-100 G-101 Calibrated 2026-03-09" in Page(tmp_path / "s.db").text


def test_two_surveys_of_one_road_are_compared_in_one_file_or_two(tmp_path):
    old = stored(tmp_path / "old.db", road([2] * 4, drops=1), name="2024")
    both = stored(
        stored(tmp_path / "s.db", road([2] * 4, drops=1), name="2024"), road([1] * 6, drops=1), name="2026"
    )
    for page in (Page(both, before="2024"), Page(both, survey="2026", before=old)):
        assert "the mean centre deflection has fallen from 462 to 231 µm" in first_page(page)
        assert "4 of the 6 here" in page.text
        assert "462 → 231 -50 %" in page.text
    assert "not clearly changed" in Page(both, survey="2024", before=old).text
    heavier = BY_DEFLECTION.revised(indices={"load": "50 kN"})
    text = Page(old, before=stored(tmp_path / "50.db", road([2] * 4, drops=1), heavier)).text
    assert "The centre deflection is left out" in text
    assert "has fallen" not in text
    far = [replace(each, site=replace(each.site, chainage=900.0)) for each in road([1], drops=1)]
    for before, message in (
        (stored(tmp_path / "far.db", far), "share no station"),
        ("2025", "neither"),
        (old, "itself"),
    ):
        with pytest.raises(StoreError, match=message):
            Page(old, before=before)


def test_detail_and_units_can_be_chosen(tmp_path):
    db = stored(tmp_path / "s.db", road(), BY_DEFLECTION.revised(indices={"asphalt_temperature": "25 C"}))
    page = Page(db, detail="flagged", system="us")
    assert "the asphalt is taken as 77.0 °F" in page.text
    assert page.tags.count("article") == 4
    assert "at most 11.8 mil" in page.text
    assert {link.removeprefix("#") for link in page.links} <= page.ids
    assert Page(db, detail="all").tags.count("article") == 8
    assert "article" not in Page(db, detail="none").tags


def test_simulated_data_are_marked_on_screen_and_in_the_margin_of_every_page(tmp_path):
    page = Page(stored(tmp_path / "s.db", [drop(simulated=True)]))
    assert '<p class="simulated">SIMULATED' in page.html
    assert re.search(r'@top-center \{ content: "SIMULATED', page.html)


def test_users_text_stays_text_and_the_plan_is_whole(tmp_path):
    plan = Plan.from_dict(
        {
            "layer": [LAYERS[0] | {"name": HOSTILE, "modulus": ["1 GPa", "9 GPa"]}, *LINEAR[1:]],
            "project": dict.fromkeys(("client", "road", "engineer", "equipment", "remarks"), HOSTILE),
            "design": {"traffic": 1e6, "season": [{"name": HOSTILE}]},
            "section": [{"name": HOSTILE}],
        }
    )
    records = [replace(with_hostile_text(each), source=HOSTILE) for each in road([1])] + road([1, 1], drops=1)
    page = Page(stored(tmp_path / "s.db", records, plan, name=HOSTILE), title=HOSTILE, detail="all")
    assert "script" not in page.tags
    assert f"Station {HOSTILE}" in page.text
    assert f"{HOSTILE} modulus" in page.text
    assert tomllib.loads(unescape(re.search("<pre>(.*)</pre>", page.html, re.DOTALL)[1])) == plan.as_dict()


def test_it_tells_of_failed_rejected_unanalysed_and_differently_planned_records(tmp_path):
    dead = drop((*MICRONS[:3], 0, *MICRONS[4:]), station="dead")
    db = stored(tmp_path / "s.db", [*road([1]), dead])
    stored(db, [drop(scale=1.1, station="later")], plan=None)
    stored(db, [drop(scale=1.2, station="other")], BY_DEFLECTION.revised(indices={"load": "50 kN"}))
    with Store(db) as store:
        store.reject(2, "a lorry passed")
    text = Page(db).text
    for expected in (
        "1 retest",
        "failed its checks at station dead",
        "Dead failed on 1 record",
        "a lorry passed",
        "Not analysed: 1 record",
        "2 different plans",
    ):
        assert expected in text


@pytest.mark.parametrize(
    ("case", "title"), [("fwd-deep", "Deflections"), ("spa-flexible", "Traces"), ("profile-a", "Amplitude")]
)
def test_each_test_shows_its_records(cases, tmp_path, case, title):
    plan = load_plan(cases / case / "plan.toml")
    db = stored(
        tmp_path / "s.db",
        readers.read(cases / case / "record.csv", plan),
        plan if case == "fwd-deep" else None,
    )
    page = Page(db)
    assert f"<figcaption>{title}" in page.html
    assert len(page.html) < 80_000


def plot(panel):
    return ElementTree.fromstring(str(svg.figure(panel, "metric")))


def test_a_point_lies_at_its_tick_on_logarithmic_and_downward_axes():
    curve = Curve("", [1e7, 1e8, 1e9], [1e-4, 2e-4, 5e-4], "points")
    drawn = plot(
        Panel("p", "P", Axis("E", "modulus", log=True), Axis("d", "deflection", downward=True), (curve,))
    )
    points = [
        tuple(map(int, each)) for each in re.findall(r"M(\d+) (\d+)h0", drawn.find("svg/svg/path").get("d"))
    ]
    tick = next(each for each in drawn.findall("svg/text") if each.text == "100")
    assert points[1][0] == pytest.approx(int(tick.get("x")), abs=1)
    tick = next(each for each in drawn.findall("svg/g/text") if each.text == "200")
    assert points[1][1] == pytest.approx(int(tick.get("y")), abs=15)
    assert points[0][1] < points[2][1]


def test_a_heat_map_is_the_right_way_up():
    heat = HeatMap([0, 1], [0, 1], [[0, 0], [0, 1]])
    link = plot(Panel("p", "P", Axis("x"), Axis("y"), heat_map=heat)).find("svg/svg/image").get("href")
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(link.partition(",")[2]))))
    assert pixels[0, -1] > pixels[0, 0] == pixels[-1, -1]


@pytest.mark.parametrize("values", [[], [0.0], [5.0, 5.0], [np.nan, np.inf], [1.0, np.nan, -3e30, 3e30]])
@pytest.mark.parametrize("log", [False, True])
def test_odd_curves_still_draw(values, log):
    curves = tuple(Curve("c", values, values, style) for style in ("line", "points", "band"))
    drawn = plot(Panel("p", "P", Axis("x", "deflection", log), Axis("y", log=log), curves))
    assert not re.search("nan|inf", ElementTree.tostring(drawn, encoding="unicode"))


def test_a_figure_is_saved_by_its_extension(tmp_path):
    result = pipeline.check(drop(station=HOSTILE, simulated=True))
    save_figure(result, tmp_path / "a.png")
    assert np.ptp(np.array(Image.open(tmp_path / "a.png").convert("L"))) == 255
    save_figure(Result("fwd", HOSTILE, 1, simulated=True), tmp_path / "a.svg")
    assert "SIMULATED" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    with pytest.raises(FormatError, match="png"):
        save_figure(result, tmp_path / "a.csv")


def test_a_station_that_passed_an_easier_limit_is_not_said_to_meet_the_requirement(tmp_path):
    db = stored(tmp_path / "road.db", road([2, 1, 2], drops=1))
    invert_stored(db, 1, Plan.from_dict({"accept": [{"quantity": "d0.normalised", "max": "900 um"}]}))
    text = Page(db).text
    assert re.search(r"At station S1 \(0 m\) the verdict is by another requirement: [^.]*900", text)
    assert "It is met at 1 of the 3 stations" in text
