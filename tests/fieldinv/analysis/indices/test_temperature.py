import csv
from datetime import datetime

import numpy as np
import pytest

from fieldinv.analysis import pipeline
from fieldinv.analysis.indices.temperature import mix_power, modulus_factor
from fieldinv.model.record import Site
from fieldinv.model.result import NORMAL_90, Estimate
from tests.roads import LAYERS, MICRONS, OFFSETS, drop

NUMBER = "aashto.structural_number"


def checked(site, layers=LAYERS, record=drop, **indices):
    return pipeline.check(record(site=site), {"layer": layers, "indices": indices})


@pytest.mark.parametrize("tested", [5, 10, 15, 25, 30, 35, 40])
def test_ncats_mixes_are_corrected_by_their_exponents(reference, tested):
    errors, held = [], 0
    for row in csv.DictReader((reference / "data/ncat/master_curves.csv").read_text().splitlines()):
        top, floor, beta, gamma, energy = map(float, list(row.values())[1:6])

        def log_modulus(celsius, hertz=30.0, curve=(top, floor, beta, gamma, energy)):
            top, floor, beta, gamma, energy = curve
            shift = energy / 19.14714 * (1 / (celsius + 273.15) - 1 / 293.15)
            return floor + (top - floor) / (1 + np.exp(beta + gamma * (np.log10(hertz) + shift)))

        exponent = (log_modulus(tested, 30.3) - log_modulus(tested)) / np.log10(1.01)
        powers = mix_power(
            Estimate.normal(exponent, 0.01, "number"), tested, NORMAL_90 * np.array([0, -1, 1])
        )
        found, truth = (
            modulus_factor(None, tested, 20) ** powers,
            10 ** (log_modulus(20) - log_modulus(tested)),
        )
        errors.append(abs(found[0] / truth - 1))
        held += found.min() <= truth <= found.max()
    assert np.median(errors) < 0.1
    assert held >= 14


def test_the_structural_number_is_at_20_degrees_whatever_the_reference():
    warm = Site(asphalt_temperature=32.0)
    usual, other = checked(warm).quantities, checked(warm, reference_temperature="35 C").quantities
    assert other[NUMBER] == usual[NUMBER]
    assert other["d0.corrected"].value > 1.1 * usual["d0.corrected"].value


def test_any_temperature_corrects_and_the_less_is_known_the_wider_the_interval():
    def timed(site):
        return drop(site=site, taken_at=datetime(2024, 6, 1, 13, 15))

    surface = Site(air_temperature=26.0, surface_temperature=35.0)
    found = [
        checked(Site(asphalt_temperature=31.0)),
        checked(surface, record=timed, previous_day_temperature="22 C"),
        checked(surface, record=timed),
        checked(surface),
        checked(Site(air_temperature=26.0)),
    ]
    temperatures = [each.quantities["asphalt_temperature"] for each in found]
    assert all(each.low < 31 < each.high for each in temperatures)
    assert (np.diff([each.high - each.low for each in temperatures]) > 0).all()
    assert all(
        each.quantities[NUMBER].value > 1.05 * checked(Site()).quantities[NUMBER].value for each in found
    )


def test_a_cold_test_is_corrected_without_the_asphalts_thickness_or_a_sensor_at_three_feet():
    def sparse(site):
        return drop((*MICRONS[:5], *MICRONS[6:]), (*OFFSETS[:5], *OFFSETS[6:]), site=site)

    cold, mild = (
        checked(Site(asphalt_temperature=t), [], sparse, pavement_thickness="421 mm") for t in (5, 20)
    )
    assert cold.quantities[NUMBER].value < 0.93 * mild.quantities[NUMBER].value
    assert any("set asphalt_thickness" in note for note in cold.notes)


def test_a_correction_that_would_reverse_on_thin_asphalt_is_not_made():
    layers = [LAYERS[0] | {"thickness": "15 mm"}, *LAYERS[1:]]
    result = checked(Site(asphalt_temperature=40.0), layers)
    assert result.quantities["d0.corrected"].value == pytest.approx(result.quantities["d0.normalised"].value)
    assert any("reverses" in note for note in result.notes)


@pytest.mark.parametrize(("most", "verdict"), [("1 mm", "unsure"), ("100 um", "no-go")])
@pytest.mark.parametrize("site", [Site(asphalt_temperature=-4.0), Site(surface_temperature=-6.0)])
def test_frozen_ground_cannot_pass_but_can_fail(site, most, verdict):
    result = pipeline.invert(drop(site=site), {"accept": [{"quantity": "d0", "max": most}]})
    assert (result.verdict, result.findings[0].kind) == (verdict, "frozen")
