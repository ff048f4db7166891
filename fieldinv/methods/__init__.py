"""One module a test: it joins a record, a forward model and an error model. Private.

Each module has `examine(record, plan, earlier) -> Examination` (see `base`).
"""

MODULES = {
    "fwd": "fwd",
    "walkaway": "walkaway",
    "spa": "spa",
    "harmonic": "profile",
    "settlement": "settlement",
}
