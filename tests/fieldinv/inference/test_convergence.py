import numpy as np
import pytest

from fieldinv.inference.papers.convergence import Convergence, effective_samples, gelman_rubin


def chains(memory=0.0, steps=1000):
    """Four first-order autoregressive chains."""
    values = np.random.default_rng(0).standard_normal((steps, 4, 1))
    for step in range(1, steps):
        values[step] = memory * values[step - 1] + np.sqrt(1 - memory**2) * values[step]
    return values


def test_gelman_rubin_by_hand():
    # Each chain has a variance of 1, and their means one of 2.
    two = np.array([[1.0, 3], [2, 4], [3, 5]])[..., None]
    assert gelman_rubin(two) == pytest.approx([np.sqrt(2 / 3 + 3 / 2 * 2)])


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_effective_samples_follow_the_autocorrelation_time(memory):
    expected = 40_000 * (1 - memory) / (1 + memory)
    assert effective_samples(chains(memory, 10_000)) == pytest.approx([expected], rel=0.12)


def test_chains_that_agree_raise_no_doubt():
    assert Convergence.of(chains()).doubts == ()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + np.array([0, 0, 0, 1.5])[:, None],
        lambda x: x * np.array([1, 1, 1, 4])[:, None],
        lambda x: x + np.linspace(0, 3, len(x))[:, None, None],
        lambda x: np.broadcast_to(x[0], x.shape),
        np.zeros_like,
    ],
    ids=["apart", "unequal spread", "drifting together", "stuck apart", "stuck together"],
)
def test_chains_that_have_not_mixed_are_doubted(spoil):
    assert "not converged: the chains disagree" in Convergence.of(spoil(chains())).doubts[0]


def test_short_chains_are_doubted():
    assert "effective samples of the 400 needed" in Convergence.of(chains(steps=80)).doubts[0]
