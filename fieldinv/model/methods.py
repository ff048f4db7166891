"""The names of the methods and searches. The command line imports this for its choices, so it stays light."""

METHODS: dict[str, tuple[str, ...]] = {
    "fwd": ("dynamic", "static", "peaks", "profile"),
    "walkaway": ("spectrum",),
    "spa": ("waveform", "spectrum"),
    "harmonic": ("profile",),
    "settlement": ("consolidation",),
}
"""Each test's methods. The first that a record allows is its default."""

SEARCHES = ("auto", "anneal", "neighbourhood", "metropolis", "conjugate-gradient")
