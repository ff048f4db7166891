"""The analysis of a record that is in the store."""

from fieldinv._base.progress import Progress, silent
from fieldinv.analysis import pipeline
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.survey.store import Store


def invert_stored(
    store: Store,
    record_id: int,
    plan: Plan,
    *,
    method: str | None = None,
    search: str = "auto",
    seed: int = 0,
    progress: Progress = silent,
) -> Result:
    """Invert a record that is in the store, and return its new result once that is stored too."""
    record, earlier = store.record(record_id), store.earlier_results(record_id)
    result = pipeline.invert(
        record, plan, method=method, search=search, seed=seed, earlier=earlier, progress=progress
    )
    return store.add_result(record_id, result)
