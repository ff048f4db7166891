import numpy as np
import pytest

from fieldinv.inference.uncertainty import Uncertainty, noise_covariance


def test_sources_combine_as_the_root_sum_of_squares():
    combined = Uncertainty(3) + Uncertainty.from_expanded(8) + Uncertainty.from_expanded(36, coverage=3)
    assert (combined.standard, combined.expanded(), combined.expanded(3)) == pytest.approx((13, 26, 39))


@pytest.mark.parametrize(
    ("probability", "standard"), [(0.5, 1.48), (0.683, 1.0), (0.9973, 1 / 3), (1, 0.577)]
)
def test_limits_convert_as_nist_1297_says(probability, standard):
    assert Uncertainty.from_limits(9, 11, probability).standard == pytest.approx(standard, rel=0.003)


def test_readings_give_the_uncertainty_of_their_mean():
    assert Uncertainty.from_readings([1, 2, 3]).standard == pytest.approx(1 / np.sqrt(3))


def test_noise_covariance_by_hand():
    assert noise_covariance([[1, 2], [3, -4]]).tolist() == [[5, -5], [-5, 10]]


def test_a_few_stationary_records_give_a_usable_covariance():
    white = np.random.default_rng(0).standard_normal((5, 401))
    covariance = noise_covariance(white[:, 1:] + white[:, :-1], stationary=True)
    assert covariance[200, 198:203] == pytest.approx([0, 1, 2, 1, 0], abs=0.2)
    assert np.linalg.eigvalsh(covariance).min() > 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: Uncertainty(-1),
        lambda: Uncertainty(1).expanded(0),
        lambda: Uncertainty.from_readings([1]),
        lambda: Uncertainty.from_limits(2, 1),
        lambda: Uncertainty.from_limits(1, 2, 95),
        lambda: noise_covariance([[1, np.nan]]),
    ],
)
def test_nonsense_is_refused(call):
    with pytest.raises(ValueError, match="expected"):
        call()
