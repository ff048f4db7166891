import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldinv._base.units import DAY, GRAVITY
from fieldinv.forward.consolidation import Loading, Stratum, compress

YEAR = 365.25 * DAY
WATER = 1000 * GRAVITY
MODES = np.pi * (np.arange(2000)[:, None] + 0.5)
# A stiff, open cover sets the stress in a thin sample beneath it, as an oedometer does.
COVER = Stratum(thickness=5.0, density=2000.0, permeability=1e3, modulus=1e15)
SEATED = 5.0 * 1000 * GRAVITY


def schedule(*points, **water):
    return Loading(*np.transpose(points).astype(float), **water)


def terzaghi(factor):
    return 1 - (2 / MODES**2 * np.exp(-(MODES**2) * factor)).sum(axis=0)


def sample(**indices):
    return Stratum(thickness=0.02, density=1000.0, **{"permeability": 1e-3, **indices})


@pytest.mark.parametrize(("drained_base", "path"), [(True, 2.0), (False, 4.0)])
@pytest.mark.parametrize("pieces", [1, 3])
def test_a_sudden_load_follows_terzaghi(drained_base, path, pieces):
    strata = [Stratum(4.0 / pieces, 1800.0, 1e-9, modulus=2e6)] * pieces
    factors = np.array([0.01, 0.05, 0.197, 0.5, 0.848, 2.0])
    times = factors * path**2 * WATER / (1e-9 * 2e6)
    settled = compress(strata, schedule((0, 0), (1, 50e3), drained_base=drained_base), times).sum(axis=0)
    assert settled / (50e3 * 4.0 / 2e6) == pytest.approx(terzaghi(factors), abs=0.003)


def test_a_fill_placed_over_time_follows_olson():
    unit, built = 2.0**2 * WATER / (1e-9 * 2e6), 0.3
    factors = np.array([0.1, 0.3, 0.5, 1.0])
    since = np.maximum(factors - built, 0)
    lag = (2 / MODES**4 * (np.exp(-(MODES**2) * since) - np.exp(-(MODES**2) * factors))).sum(axis=0)
    loading = schedule((0, 0), (built * unit, 50e3))
    settled = compress([Stratum(4.0, 1800.0, 1e-9, modulus=2e6)], loading, factors * unit)[0]
    assert settled / 0.1 == pytest.approx((np.minimum(factors, built) - lag) / built, abs=0.003)


def test_unlike_strata_of_equal_impedance_consolidate_as_one():
    # With permeability / modulus alike, stretching depth by the modulus makes the two one layer.
    strata = [Stratum(1.0, 1800.0, 1e-9, modulus=2e6), Stratum(4.0, 1800.0, 4e-9, modulus=8e6)]
    factors = np.array([0.05, 0.3, 1.0])
    settled = compress(strata, schedule((0, 0), (1, 50e3)), factors * WATER / (1e-9 * 2e6)).sum(axis=0)
    assert settled / 0.05 == pytest.approx(terzaghi(factors), abs=0.003)


def test_loading_past_the_preconsolidation_stress_and_back_follows_both_indices():
    soil = sample(compression=0.3, recompression=0.03, overconsolidation=2.0)
    loading = schedule((0, 0), (DAY, 9 * SEATED), (2 * DAY, 9 * SEATED), (3 * DAY, 0))
    peak, rebound = compress([COVER, soil], loading, np.array([2, 4]) * DAY)[1] / soil.thickness
    assert peak == pytest.approx(0.03 * np.log10(2) + 0.3 * np.log10(5), rel=1e-4)
    assert peak - rebound == pytest.approx(0.03, rel=1e-4)


def test_creep_adds_its_index_for_each_tenfold_of_time():
    soil = sample(compression=0.3, recompression=0.03, creep=0.012)
    times = np.array([30, 300, 3000]) * DAY
    strain = compress([COVER, soil], schedule((0, 0), (1, SEATED)), times)[1] / soil.thickness
    assert strain - 0.3 * np.log10(2) == pytest.approx(0.012 * np.log10(1 + times / DAY), rel=0.01)


def test_a_surcharge_that_is_taken_off_stops_the_creep():
    strata = [COVER, sample(compression=0.3, recompression=0.03, creep=0.012)]
    times = np.array([102 * DAY, 10 * YEAR])
    plain = compress(strata, schedule((0, 0), (DAY, SEATED)), times)[1]
    stages = (0, 0), (DAY, 2 * SEATED), (100 * DAY, 2 * SEATED), (101 * DAY, SEATED)
    surcharged = compress(strata, schedule(*stages), times)[1]
    assert 0 < np.diff(surcharged) < 0.01 * np.diff(plain)


@given(
    st.floats(-12, -4), st.floats(0.01, 0.6), st.floats(0.02, 0.5), st.sampled_from([0, 1e-3, 0.05]),
    st.floats(1, 4), st.floats(1e3, 5e5), st.sampled_from([60.0, 30 * DAY]),
)  # fmt: skip
def test_any_plausible_soil_converges(log_permeability, index, swelling, creep, ratio, pressure, ramp):
    soil = Stratum(5.0, 1300.0, 10**log_permeability, index, swelling * index, creep * index, ratio)
    loading = schedule((0, 0), (ramp, pressure), (YEAR, pressure), (YEAR + ramp, 0))
    settled = compress([soil, soil], loading, np.array([YEAR, 10 * YEAR])).sum(axis=0)
    assert settled[0] > 0
    assert settled[1] > -1e-3 * settled[0]
