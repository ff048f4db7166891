"""The names that a plan or a command may give. `methods.registry` says what each method is."""

METHOD_NAMES: dict[str, tuple[str, ...]] = {
    "fwd": ("dynamic", "peaks", "static", "profile"),
    "walkaway": ("spectrum",),
    "spa": ("waveform", "spectrum"),
    "harmonic": ("profile",),
    "settlement": ("consolidation",),
}
"""By test. The default is the first that a record allows."""

SEARCHES = ("auto", "anneal", "neighbourhood", "metropolis", "conjugate-gradient")
