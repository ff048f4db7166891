"""The layers of a soil site, for a plan that gives only the depth that matters."""

from fieldinv._base.errors import AnalysisError
from fieldinv.model.plan import Plan
from fieldinv.signals.gather import Gather

_THICKNESSES = ((0.05, 0.4), (0.1, 0.8), (0.2, 1.5))
"""Shares of the depth. Each layer is about twice the last, as surface waves blur with depth, and together
they may end well above it or well below.
"""
_SLOWEST, _FASTEST = 0.4, (2.0, 2.5, 3.0, 4.0)
"""Each layer's range of Vs, as shares of the slowest and the fastest wave measured. A wave averages over the
layers that it reaches, so one layer may be far slower than any wave, and a deep one far faster.
"""
_FASTEST_GROUND = 5000.0
"""m/s: Vs in the hardest rock."""
_POISSON = (0.2, 0.495)
"""From dry sand to saturated soil. The water table is seldom known."""
_DENSITY = "1850 kg/m3"
"""Soils lie within 15 % of this. Only contrasts in density move a surface wave, and little."""
_DAMPING = {"mean": 0.025, "sd": 0.015, "range": [0.003, 0.1]}
"""Of soil at small strains."""

NOTE = (
    "the plan has no layers, so four layers of soil are fitted. They trade off against each other, so judge "
    "by vs_average. To choose their ranges yourself, write the layers in the plan"
)


def on_soil(plan: Plan, gather: Gather, depth: float) -> Plan:
    """The plan with four layers, scaled to a depth (m) and to the speeds of the record's waves."""
    slowest, fastest = gather.velocity_span
    if slowest > _FASTEST_GROUND:
        raise AnalysisError(
            f"the waves seem to travel at {slowest:.0f} m/s, faster than in any ground; check the units of "
            "the offsets and the sampling rate, and give the right ones under [geometry] and [file]"
        )
    layers = [
        {
            "name": f"soil{number}",
            "vs": [
                f"{max(_SLOWEST * slowest, 10):.3g} m/s",
                f"{min(max(most * fastest, 20), _FASTEST_GROUND):.3g} m/s",
            ],
            "thickness": shares and [f"{max(share * depth, share / 10):.3g} m" for share in shares],
            "poisson": _POISSON,
            "density": _DENSITY,
            "damping": _DAMPING,
        }
        for number, (shares, most) in enumerate(zip((*_THICKNESSES, None), _FASTEST, strict=True), 1)
    ]
    return plan.revised(layer=layers)
