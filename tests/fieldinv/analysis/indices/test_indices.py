from datetime import datetime
from math import hypot, pi

import numpy as np
import pytest
from scipy.optimize import brentq

from fieldinv._base.errors import PlanError
from fieldinv.analysis import pipeline
from fieldinv.analysis.indices.layered import wheel_strains
from fieldinv.analysis.indices.temperature import bells3
from fieldinv.analysis.verdict import station_verdict
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.record import Site
from tests.roads import LAYERS, LOAD, MICRONS, OFFSETS, drop

WARM = Site(latitude=40.0, asphalt_temperature=30.0)


def found(record=None, earlier=(), **plan):
    return pipeline.check(record or drop(), Plan.from_dict(plan), earlier=earlier).quantities


def judged(record, quantity, limit, earlier=(), **plan):
    plan = Plan.from_dict({"accept": [{"quantity": quantity, **limit}], **plan})
    return pipeline.invert(record, plan, earlier=earlier)


def test_deflections_and_their_differences_are_scaled_to_the_plans_load():
    got = found(indices={"load": "50 kN"})
    expected = {"d0.normalised": 285.66, "d1800.normalised": 42.40, "sci": 85.37, "bdi": 70.83, "bci": 40.59}
    for name, microns in expected.items():
        assert got[name].value == pytest.approx(microns * 1e-6 * 50e3 / LOAD)
    assert got["impulse_stiffness"].value == pytest.approx(LOAD / 285.66e-6)


def test_a_half_space_has_its_own_modulus_at_every_sensor_and_an_area_of_eleven_inches():
    offsets, point = (0.0, 0.305, 0.61, 0.914, -0.305), 1e6 * (1 - 0.35**2) * 40e3 / (pi * 1e8)
    got = found(drop([2 * point / 0.15, *(point / abs(r) for r in offsets[1:])], offsets, 40e3))
    for name in ("d0", "d305", "d914", "d-305"):
        assert got[f"{name}.surface_modulus"].value == pytest.approx(1e8)
    assert got["area"].value / 0.0254 == pytest.approx(11.1, rel=0.03)


def test_intervals_are_those_of_the_errors_drawn_at_random():
    rng, peaks = np.random.default_rng(1), 1e-6 * np.array(MICRONS)
    drawn = peaks + np.hypot(0.01 * peaks, 5e-7) * rng.standard_normal((40000, 9))
    sci = (drawn[:, 0] - drawn[:, 2]) * 40e3 / (LOAD * (1 + 0.01 * rng.standard_normal(40000)))
    got = found()["sci"]
    assert [got.low, got.high] == pytest.approx(np.quantile(sci, [0.05, 0.95]), rel=2e-3)


def test_a_missing_offset_is_interpolated_with_a_wider_interval_that_holds_the_truth():
    whole, without = found()["sci"], found(geometry={"exclude": [3]})["sci"]
    assert without.low < whole.value < without.high
    assert without.high - without.low > 1.5 * (whole.high - whole.low)
    assert "sci" not in found(geometry={"exclude": [2, 3]})


def test_aashto_in_its_own_units():
    inch, load = 0.0254, LOAD / 4.4482216
    radius, depth, mils = 0.15 / inch, 0.421 / inch, [each * 1e-6 / inch for each in MICRONS]
    for offset, deflection in zip(OFFSETS[1:], mils[1:], strict=True):
        subgrade = 0.24 * load / (deflection * offset / inch)

        def miss(pavement, subgrade=subgrade):
            below = 1 / (subgrade * hypot(1, depth / radius * (pavement / subgrade) ** (1 / 3)))
            return (
                1.5 * load / (pi * radius) * (below + (1 - 1 / hypot(1, depth / radius)) / pavement) - mils[0]
            )

        pavement = brentq(miss, 1e3, 1e8)
        if offset / inch >= 0.7 * hypot(radius, depth * (pavement / subgrade) ** (1 / 3)):
            break
    for got in (found(layer=LAYERS), found(indices={"pavement_thickness": "421 mm"})):
        assert got["aashto.subgrade_modulus"].value == pytest.approx(6894.757 * subgrade, rel=1e-5)
        assert got["aashto.design_modulus"].value == pytest.approx(0.33 * 6894.757 * subgrade, rel=1e-5)
        assert got["aashto.pavement_modulus"].value == pytest.approx(6894.757 * pavement, rel=1e-5)
        assert got["aashto.structural_number"].value == pytest.approx(
            0.0045 * depth * pavement ** (1 / 3), rel=1e-5
        )


def test_bells3_gives_its_check_value():
    record = drop(site=Site(surface_temperature=30.0), taken_at=datetime(2024, 6, 1, 13, 15))
    got = found(record, indices={"previous_day_temperature": "68 F", "asphalt_thickness": "150 mm"})
    assert got["asphalt_temperature"].value == pytest.approx(26.15, abs=0.005)


def test_bells3_has_no_jump_round_the_clock_and_rests_in_the_morning():
    day = np.array([bells3(30, 20, np.array(0.075), hour % 24) for hour in np.arange(0, 24.01, 0.05)])
    assert np.abs(np.diff(day)).max() < 0.05
    assert np.ptp(day[100:181]) < 1e-9


def test_the_corrected_deflection_gives_its_check_value():
    record = drop((400, 280, 160, 90), (0.0, 0.305, 0.61, 0.914), 40e3, site=WARM)
    assert found(record, indices={"asphalt_thickness": "150 mm"})["d0.corrected"].value == pytest.approx(
        0.870 * 400e-6, rel=1e-3
    )


def test_the_corrected_modulus_gives_its_check_value_with_a_wider_interval():
    plan = Plan.from_dict(
        {"layer": LAYERS, "indices": {"reference_temperature": "21 C", "temperature_slope": -0.021}}
    )
    result = pipeline.invert(drop(site=Site(asphalt_temperature=10.0)), plan)
    tested, corrected = result.parameters["asphalt.modulus"], result.quantities["asphalt.corrected_modulus"]
    assert corrected.value / tested.value == pytest.approx(0.587, abs=1e-3)
    assert corrected.high / corrected.low > tested.high / tested.low


def test_strains_hold_those_of_the_true_layers_however_they_are_worked():
    plan = Plan.from_dict({"layer": LAYERS})
    true = as_table([Layer(4885e6, 0.161), Layer(314e6, 0.26), Layer(179e6)])
    tension, compression = wheel_strains(plan.indices, true[None])
    quick = pipeline.invert(drop(), plan).quantities
    ruled = judged(drop(), "asphalt_strain", {"max": "400 microstrain"}, layer=LAYERS)
    assert ruled.verdict == "go"
    for name, truth in (("asphalt_strain", tension[0, 0]), ("subgrade_strain", compression[0, 1])):
        exact = ruled.quantities[name]
        assert exact.low < truth < exact.high
        assert exact.value == pytest.approx(quick[name].value, rel=1e-3)
        assert [quick[name].low, quick[name].high] == pytest.approx([exact.low, exact.high], rel=0.02)


def test_strains_fall_in_cooler_asphalt_and_under_dual_wheels():
    def strain(**indices):
        plan = Plan.from_dict({"layer": LAYERS, "indices": indices})
        return pipeline.invert(drop(site=WARM), plan).quantities["asphalt_strain"].value

    single = strain()
    assert 0.6 < strain(strains_at="reference") / single < 0.9
    assert 0.7 < strain(wheel_spacing="340 mm") / single < 0.95


def test_a_fitted_thickness_narrows_the_structural_number():
    plan = Plan.from_dict(
        {
            "layer": [
                LAYERS[0],
                LAYERS[1] | {"thickness": ["100 mm", "900 mm"], "modulus": "314 MPa"},
                LAYERS[2],
            ]
        }
    )
    before, after = (
        work(drop(), plan).quantities["aashto.structural_number"]
        for work in (pipeline.check, pipeline.invert)
    )
    assert after.high - after.low < before.high - before.low


def test_load_transfer_either_side_of_the_plate():
    record = drop((150, 200, 120, 90), (-0.3, 0.0, 0.3, 0.6))
    assert found(record, indices={"joint": ["0 mm", "305 mm"]})["load_transfer"].value == pytest.approx(0.6)
    behind = {"joint": ["0 mm", "-300 mm"], "bending_factor": 1.1}
    assert found(record, indices=behind)["load_transfer"].value == pytest.approx(0.825)
    assert judged(record, "load_transfer", {"min": "70 %"}, indices=behind).verdict == "go"


@pytest.mark.parametrize(("void", "verdict"), [(0.0, "go"), (90.0, "no-go")])
def test_the_void_intercept_comes_from_the_stations_drops(void, verdict):
    results = []
    for load in (27e3, 40e3, 62e3):
        record = drop([each * load / LOAD + void for each in MICRONS], load=load)
        results.append(judged(record, "void_intercept", {"max": "50 um"}, earlier=results))
    assert [result.verdict for result in results] == ["unsure", verdict, verdict]
    assert results[-1].quantities["void_intercept"].value == pytest.approx(1e-6 * void, abs=1e-9)
    assert station_verdict(results).verdict == verdict


@pytest.mark.parametrize(
    ("quantity", "limit", "verdict"),
    [
        ("d0", "400 um", "go"),
        ("D0.Normalised", "200 um", "no-go"),
        ("sci", "69 um", "unsure"),
        ("d0-d200", "2 mil", "go"),
    ],
)
def test_a_plan_without_layers_is_judged_without_an_inversion(quantity, limit, verdict):
    result = judged(drop(), quantity, {"max": limit})
    assert (result.verdict, result.method, result.parameters) == (verdict, None, {})


@pytest.mark.parametrize(
    ("quantity", "limit", "record", "plan", "why"),
    [
        ("d750", "1 mm", drop(), {}, "the sensors in use are d0, d200"),
        ("d0.normalised", "1 mm", drop(offsets=None), {}, "set offsets"),
        ("sci", "1 mm", drop(), {"geometry": {"exclude": [1]}}, "no sensor in use is at 0 mm"),
        ("d0.surface_modulus", "9 GPa", drop(plate_radius=None), {}, "plate_radius"),
        ("d200.surface_modulus", "9 GPa", drop(), {}, "two plate radii"),
        ("aashto.structural_number", 9, drop(), {}, "pavement_thickness"),
        (
            "aashto.design_modulus",
            "9 GPa",
            drop(MICRONS[:3], OFFSETS[:3]),
            {"indices": {"pavement_thickness": "1 m"}},
            "far enough",
        ),
        ("d0.corrected", "1 mm", drop(), {}, "no temperature"),
        ("d0.corrected", "1 mm", drop(site=WARM), {}, "set asphalt_thickness"),
        ("cemented_strain", "1 %", drop(), {"layer": LAYERS}, "stabilised"),
        ("load_transfer", "99 %", drop(), {}, "set joint"),
        ("load_transfer", "999 %", drop(), {"indices": {"joint": ["300 mm", "0 mm"]}}, "order"),
        ("subgrade_strain", "1 %", drop(), {}, "two or more"),
        (
            "base.corrected_modulus",
            "9 GPa",
            drop(site=WARM),
            {"layer": LAYERS},
            "layers of asphalt are asphalt",
        ),
        ("asphalt.corrected_modulus", "99 GPa", drop(), {"layer": LAYERS}, "temperature"),
    ],
)
def test_a_withheld_quantity_gives_no_go_ahead_and_says_why(quantity, limit, record, plan, why):
    result = judged(record, quantity, {"max": limit}, **plan)
    assert result.verdict == "unsure"
    assert result.reason.startswith(f"{quantity} cannot be judged")
    assert why in result.reason


@pytest.mark.parametrize(
    "microns", [(0,) * 9, (1e30,) * 9, (0, *MICRONS[1:]), MICRONS[::-1], (*MICRONS[:7], 0, -3)]
)
def test_a_wild_basin_gives_only_finite_figures(microns):
    got = found(drop(microns, site=WARM), layer=LAYERS)
    assert np.isfinite([(each.low, each.value, each.high) for each in got.values()]).all()
    assert "load" in got


def test_a_misspelt_index_is_refused():
    with pytest.raises(PlanError, match=r"d0\.normalised"):
        Plan.from_dict({"accept": [{"quantity": "d0.normalized", "max": "1 mm"}]})


@pytest.mark.parametrize(
    ("quantity", "limit"),
    [("subgrade_strain", {"max": "900 microstrain"}), ("aashto.structural_number", {"min": 1})],
)
def test_a_range_that_holds_a_thickness_up_gives_no_go_on_what_follows_from_it(quantity, limit):
    asphalt = LAYERS[0] | {"modulus": "4885 MPa", "thickness": ["165 mm", "300 mm"]}
    result = judged(drop(), quantity, limit, layer=[asphalt, *LAYERS[1:]])
    assert result.parameters["asphalt.thickness"].bound == "low"
    assert result.verdict == "unsure"
    assert "range cuts it off" in result.reason
