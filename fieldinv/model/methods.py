"""The methods and searches by name. It stays light, for the command line."""

METHODS: dict[str, tuple[str, ...]] = {
    "fwd": ("dynamic", "static", "peaks", "profile"),
    "walkaway": ("spectrum",),
    "spa": ("waveform", "spectrum"),
    "harmonic": ("profile",),
    "settlement": ("consolidation",),
}
"""Each test's methods, the default first."""

WITHOUT_A_LOAD_HISTORY = {"fwd": "static", "spa": "spectrum"}
"""The defaults for a record that has none."""

OF_PEAKS = ("static", "peaks")
"""The methods that fit a basin: they need no histories, and a window means nothing to them."""

SEARCHES = ("auto", "anneal", "neighbourhood", "metropolis", "conjugate-gradient")
