"""From a record to a verdict: the pipeline, the solver, estimates and indices."""
