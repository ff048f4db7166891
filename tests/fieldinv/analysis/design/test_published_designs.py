"""The worked examples of Huang (2004), IRC:37-2018 and IRC:115-2014."""

from math import pi

import numpy as np
import pytest
from scipy import integrate, special

from fieldinv._base.units import INCH, factor
from fieldinv.analysis import pipeline
from fieldinv.analysis.design import aashto, climate
from fieldinv.analysis.design.laws import fatigue_life, law_of, rutting_life
from fieldinv.analysis.design.mechanistic import Pavement, State
from fieldinv.analysis.indices import slab
from fieldinv.forward.strains import at_interfaces
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.plan.design import DesignSettings
from tests.roads import drop

PSI, PCI, LBF = factor("psi", "pressure"), factor("pci", "reaction"), factor("lbf", "force")
IRC_115 = [Layer(1112e6, 0.17, 0.5), Layer(173e6, 0.575, 0.4), Layer(44.3e6, poisson=0.4)]


def pavement(layers, asphalt=1, cemented=(), **settings):
    law = law_of(DesignSettings(**settings))
    return Pavement(
        law, [State(1.0, as_table(layers)[None], law.overlay_modulus)], asphalt, cemented=cemented
    )


def microstrains(road):
    law = road.law
    found = at_interfaces(road.states[0].tables, law.radius, law.wheel_pressure, law.points)
    return 1e6 * found.hoop[0, road.asphalt - 1].max(), -1e6 * found.vertical[0, -1].min()


def test_huangs_structural_numbers():
    median = DesignSettings(reliability=0.5)
    assert aashto.required_number(5e6, np.array(5000 * PSI), median) == pytest.approx(4.2, rel=0.01)
    settings = DesignSettings(reliability=0.88, standard_deviation=0.5)
    assert aashto.life(np.array(5.28), 1e4 * PSI, settings) == pytest.approx(3e7, rel=0.02)


def test_huangs_overlay_example_from_its_deflections():
    mils = np.array([13.9 * 0.92, 3.55])
    record = drop(25.4 * mils, (0.0, 36 * INCH), 9000 * LBF, plate_radius=5.9 * INCH)
    plan = {"indices": {"pavement_thickness": "12.25 in"}, "design": {"traffic": 5e6, "reliability": 0.5}}
    found = {name: each.value for name, each in pipeline.invert(record, plan).quantities.items()}
    assert found["aashto.design_modulus"] / PSI == pytest.approx(5580, rel=0.01)
    assert found["aashto.structural_number"] == pytest.approx(2.88, rel=0.01)
    # By hand from eq. 11.34, for SN 2.88 and 5580 psi: log W = 5.786, and 5e6 axles need SN 4.06.
    assert found["remaining_life"] == pytest.approx(10**5.786, rel=0.02)
    assert found["overlay"] / INCH == pytest.approx((4.06 - 2.88) / 0.44, rel=0.01)


def test_the_strains_of_irc_37():
    thick = pavement([Layer(3e9, 0.19), Layer(2e8, 0.48), Layer(62e6)], method="irc-37")
    assert microstrains(thick) == pytest.approx((146, 243), rel=0.01)
    subbase = pavement([Layer(95e6, 0.15), Layer(50e6)], method="irc-37")
    assert microstrains(subbase)[1] == pytest.approx(4324, rel=0.01)


def test_irc_115_before_and_after_its_overlay():
    road = pavement(IRC_115, method="irc-115")
    assert microstrains(road)[0] == pytest.approx(284.5, rel=0.01)
    assert road.life() == pytest.approx([11.07e6], rel=0.01)
    assert microstrains(road.overlaid(0.095))[0] == pytest.approx(159.8, rel=0.01)
    assert road.overlaid(0.095).life() == pytest.approx([104.4e6], rel=0.01)
    assert road.overlay(104.4e6) == pytest.approx([0.095], rel=0.01)
    assert rutting_life(road.law.rutting, np.array(208.3e-6)) == pytest.approx(690.5e6, rel=0.01)
    midway = pavement(IRC_115, method="irc-115", strain_at="greatest")
    # The standard prints 208.3 for the subgrade. An independent solution gives these on either side of it.
    compressions = [microstrains(each.overlaid(0.095))[1] for each in (road, midway)]
    assert compressions == pytest.approx([204.3, 213.0], rel=1e-3)
    assert midway.overlaid(0.095).life() == pytest.approx([80.9e6], rel=0.01)


@pytest.mark.parametrize(
    ("method", "lives"),
    [("asphalt-institute", (1.03e6, 4.36e6)), ("austroads", (1.47e6, 1.05e10)), ("shell", (1.16e6, 4.4e7))],
)
def test_each_law_on_the_same_strains(method, lives):
    law = law_of(DesignSettings(method=method))
    found = fatigue_life(law.fatigue, np.array(237.7e-6), 3e9), rutting_life(law.rutting, np.array(344.2e-6))
    assert found == pytest.approx(lives, rel=0.01)


def test_irc_115s_corrections():
    assert climate.irc_factor(-0.021, 25.0, 35.0) == pytest.approx(0.15383 / 0.23391, rel=1e-3)
    assert climate.irc_factor(-0.021, 10.0, 20.0) == pytest.approx(10**-0.21)
    for material, season, expected in [
        ("subgrade", "winter", 86.7),
        ("granular", "winter", 72.9),
        ("subgrade", "summer", 77.1),
        ("granular", "summer", 59.9),
    ]:
        assert climate.in_monsoon(np.array(1e8), material, season) == pytest.approx(1e6 * expected, rel=2e-3)
    assert climate.in_monsoon(np.array(1e7), "subgrade", "winter") > 0


@pytest.mark.parametrize("asphalt", [0, 1])
@pytest.mark.parametrize("traffic", [1e3, 3e5, 3e7, 1e9])
def test_an_overlay_carries_its_traffic_and_so_does_any_thicker(asphalt, traffic):
    layers = [Layer(2e9, 0.03), Layer(4e8, 0.3), Layer(6e7)][1 - asphalt :]
    road = pavement(layers, asphalt, method="asphalt-institute")
    (overlay,) = road.overlay(traffic)
    if road.life() >= traffic:
        assert overlay == 0
    else:
        assert road.overlaid(overlay).life() == pytest.approx([traffic], rel=0.02)
        assert all(road.overlaid(overlay + more).life() > traffic for more in (0.005, 0.03, 0.1))


@pytest.mark.parametrize("mill", [0.04, 0.1])
def test_an_inlay_and_a_granular_overlay_carry_the_traffic_when_built_by_hand(mill):
    below, method = [Layer(2e8, 0.25), Layer(4e7)], {"method": "asphalt-institute"}
    road = pavement([Layer(1.5e9, 0.1), *below], **method)
    (inlay,), (gravel,) = road.inlay(3e6, mill), road.granular_overlay(3e6)
    left = [Layer(1.5e9, 0.1 - mill)] if mill < 0.1 else []
    assert pavement([Layer(3e9, inlay), *left, *below], 1 + len(left), **method).life() == pytest.approx(
        [3e6], rel=0.02
    )
    assert pavement([Layer(3e8, gravel + 0.1), *below], 0, **method).life() == pytest.approx([3e6], rel=0.02)
    assert road.inlay(1.01 * road.life()[0], mill) == pytest.approx([mill])
    assert road.inlay(0.99 * road.life()[0], mill) == 0


def test_austroads_counts_repetitions_and_a_cemented_layer_cracks_before_the_rest_wears_out():
    def lives(modulus, poisson, **more):
        layers = [Layer(3e9, 0.06), Layer(modulus, 0.3, poisson), Layer(7e7)]
        return pavement(layers, method="austroads", **more)

    road = lives(5e9, 0.25, cemented=(1,))
    assert road.law.cemented.life(np.array(141e-6), 5e9) == pytest.approx(13000, rel=0.03)
    counted = road.unchanged_lives()
    plain = lives(5e9, 0.25, cemented=(1,), repetitions=dict.fromkeys(counted, 1)).unchanged_lives()
    ratios = {mode: plain[mode][0] / counted[mode][0] for mode in counted}
    assert ratios == pytest.approx({"fatigue": 1.1, "rutting": 1.6, "cemented": 12})
    assert road.life() == pytest.approx(counted["cemented"] + lives(5e8, 0.35).life(), rel=1e-3)


def test_a_lift_that_slips_cracks_from_its_own_underside():
    def life(spring):
        lifts = [Layer(4e9, 0.12, interface=spring), Layer(4e9, 0.03)]
        return pavement([*lifts, Layer(3e8, 0.3), Layer(1e8)], 2, method="shell").lives()["fatigue"]

    assert life(1e3) < 0.3 * life(0.0)
    assert life(1e15) == pytest.approx(life(0.0), rel=1e-3)


def test_westergaards_basin_is_its_integral():
    for offset in (0.0, 0.1, 0.3, 1.5):
        expected = integrate.quad(
            lambda t, r=offset: special.j0(t * r / 0.9) * special.j1(t / 6) / (1 + t**4), 0, 200, limit=500
        )
        assert slab.basin(np.array(offset), 0.15, np.array(0.9)) == pytest.approx(expected[0] / 6, rel=1e-4)


def test_huangs_slab_is_found_from_its_basin():
    mils, offsets = np.array([6.699, 6.337, 5.602, 4.756]), tuple(INCH * np.array([0, 12, 24, 36]))
    record = drop(25.4 * mils, offsets, 1e4 * LBF, plate_radius=6 * INCH)
    layers = [
        {"name": "slab", "material": "concrete", "thickness": "10 in"},
        {"name": "soil", "vs": "150 m/s"},
    ]
    for plan in ({"layer": layers}, {"indices": {"slab_thickness": "10 in"}}):
        found = pipeline.check(record, plan).quantities
        assert found["k_value"].value / PCI == pytest.approx(100, rel=0.01)
        assert found["slab_modulus"].value / PSI == pytest.approx(4e6, rel=0.01)
        assert found["k_value"].high > 1.05 * found["k_value"].value


def test_a_slab_is_found_under_metric_sensors_but_not_across_a_joint():
    offsets, stiffness_radius = (
        np.array([0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.5]),
        (3e10 * 0.22**3 / 11.73 / 6e7) ** 0.25,
    )
    microns = 1e6 * 5e4 / (pi * 0.15**2) / 6e7 * slab.basin(offsets, 0.15, stiffness_radius)
    plan = {"indices": {"slab_thickness": "220 mm"}, "accept": [{"quantity": "k_value", "min": "100 pci"}]}
    result = pipeline.invert(drop(microns, tuple(offsets), 5e4), plan)
    assert result.verdict == "go"
    assert result.quantities["slab_modulus"].value == pytest.approx(3e10, rel=2e-3)
    result = pipeline.invert(drop(microns * np.where(offsets > 0.25, 0.7, 1), tuple(offsets), 5e4), plan)
    assert result.verdict == "unsure"
    assert "away from joints" in result.reason
