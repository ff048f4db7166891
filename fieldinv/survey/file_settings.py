"""A plan's `[file]` table acts when a file is read, so changing it later does nothing to stored records."""

import json
from typing import Any

from fieldinv.model.plan import Plan
from fieldinv.store import Store

_ONLY_FILL_GAPS = ("time_unit", "load_unit", "motion_unit", "sample_rate", "load")
"""A file that was read without one of these gave it itself."""
_USED_IN_ANALYSIS = ("motion",)


def settings_of(plan: Plan | None) -> dict[str, Any]:
    """The `[file]` table as it was written."""
    written = plan.as_dict().get("file", {}) if plan else {}
    return json.loads(json.dumps({key.strip().lower(): value for key, value in written.items()}, default=str))


def unheeded(store: Store, survey_id: int, plan: Plan) -> list[str]:
    """A warning for each imported file that the plan would read in another way."""
    wanted = {key: value for key, value in settings_of(plan).items() if key not in _USED_IN_ANALYSIS}
    warnings = []
    for name, used in store.import_settings(survey_id).items() if wanted else ():
        changed = [
            f"{key} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in wanted.items()
            if used is None or used.get(key, value if key in _ONLY_FILL_GAPS else None) != value
        ]
        if changed:
            was = "may have been" if used is None else "was"
            warnings.append(
                f"The plan's [file] {', '.join(changed)} is ignored for {name}, which {was} imported "
                f"with other settings. To apply it, import {name} again with this plan, replace the earlier "
                "version, and then analyse again."
            )
    return warnings
