"""Whether Markov chains agree, and how many independent samples they are worth.

Chains are split in half and replaced by the normal scores of their ranks (Vehtari et al. 2021), so that
drift, heavy tails and unequal spreads show too. Arrays run over steps, chains and unknowns.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldinv._base.arrays import Floats

AGREEMENT = 1.05
"""The largest Gelman-Rubin factor that is trusted. Hadidi's 1.2 passes chains whose intervals differ."""
FEWEST_SAMPLES = 400
"""Below this many effective samples, a probability of 95 % is uncertain by more than a point."""

_LARGEST_GELMAN_RUBIN = 99.0
"""Stands for chains that have not moved at all, whose factor is infinite and which JSON cannot hold."""


@dataclass(frozen=True)
class Convergence:
    """The figures of the worst unknown."""

    gelman_rubin: float
    effective_samples: float

    @classmethod
    def of(cls, chains: Floats) -> "Convergence":
        halves = _split(chains)
        pooled = halves.reshape(-1, halves.shape[-1])
        low, median, high = np.quantile(pooled, [0.05, 0.5, 0.95], axis=0)
        bulk, spread = _normal_scores(halves), _normal_scores(abs(halves - median))
        # The ends of the 90 % interval are what is reported, and they mix more slowly than the middle.
        counted = np.concatenate([bulk, halves <= low, halves >= high], axis=-1)
        factor = gelman_rubin(np.concatenate([bulk, spread], axis=-1)).max()
        return cls(float(factor), float(effective_samples(counted).min()))

    @property
    def doubts(self) -> tuple[str, ...]:
        if self.gelman_rubin > AGREEMENT:
            cause = f"the chains disagree (Gelman-Rubin {self.gelman_rubin:.2f}, above {AGREEMENT})"
        elif self.effective_samples < FEWEST_SAMPLES:
            cause = f"it has {self.effective_samples:.0f} effective samples of the {FEWEST_SAMPLES} needed"
        else:
            return ()
        return (f"the sampling has not converged: {cause}; narrow the ranges, fix an unknown or use auto",)

    def report(self, chains: int, forward_runs: int, doubts: tuple[str, ...]) -> dict[str, Any]:
        """A sampler's diagnostics, as a result's details hold them."""
        figures = {
            "converged": not doubts,
            "chains": chains,
            "gelman_rubin": round(self.gelman_rubin, 4),
            "effective_samples": int(self.effective_samples),
            "forward_runs": forward_runs,
        }
        return {"convergence": figures}


def gelman_rubin(chains: Floats) -> Floats:
    """The scale reduction factor of each unknown (Hadidi 4-17). It falls to one as the chains agree."""
    steps, count = chains.shape[:2]
    within, between = _variances(chains)
    ratio = np.divide(between, within, out=np.full_like(within, np.inf), where=within > 1e-20 * between)
    return np.minimum(np.sqrt((steps - 1) / steps + (count + 1) / count * ratio), _LARGEST_GELMAN_RUBIN)


def effective_samples(chains: Floats) -> Floats:
    """Each unknown's sample count over its autocorrelation time, by Geyer's initial monotone sequence."""
    steps, count = chains.shape[:2]
    within, between = _variances(chains)
    total = within * (steps - 1) / steps + between
    spectrum = np.fft.rfft(chains - chains.mean(axis=0), 1 << (2 * steps - 1).bit_length(), axis=0)
    covariance = np.fft.irfft((abs(spectrum) ** 2).mean(axis=1), axis=0)[: steps - steps % 2] / steps
    correlation = 1 - (within - covariance) / np.where(total > 0, total, np.inf)
    pairs = np.maximum(np.minimum.accumulate(correlation[::2] + correlation[1::2]), 0)
    return steps * count / np.maximum(2 * pairs.sum(axis=0) - 1, 1)


def _variances(chains: Floats) -> tuple[Floats, Floats]:
    """Within the chains, and between their means."""
    return chains.var(axis=0, ddof=1).mean(axis=0), chains.mean(axis=0).var(axis=0, ddof=1)


def _split(chains: Floats) -> Floats:
    half = len(chains) // 2
    return np.concatenate([chains[:half], chains[-half:]], axis=1)


def _normal_scores(chains: Floats) -> Floats:
    from scipy.special import ndtri

    pooled = chains.reshape(-1, chains.shape[-1])
    scores = np.empty_like(pooled)
    for index, column in enumerate(pooled.T):
        _, which, repeats = np.unique(column, return_inverse=True, return_counts=True)
        scores[:, index] = ndtri((np.cumsum(repeats) - repeats / 2) / len(column))[which]
    return scores.reshape(chains.shape)
