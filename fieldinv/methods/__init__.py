"""One module a test: it joins a record, a forward model and an error model. Private.

Each module has `examine(record, plan, earlier) -> Examination` (see `base`).
"""

METHODS: dict[str, tuple[str, ...]] = {
    "fwd": ("dynamic", "static", "peaks", "profile"),
    "walkaway": ("spectrum",),
    "spa": ("waveform", "spectrum"),
    "harmonic": ("profile",),
    "settlement": ("consolidation",),
}
"""Each test's methods. The first that a record allows is its default."""

MODULES = {
    "fwd": "fwd",
    "walkaway": "walkaway",
    "spa": "spa",
    "harmonic": "profile",
    "settlement": "settlement",
}

SEARCHES = ("auto", "anneal", "neighbourhood", "metropolis", "conjugate-gradient")
