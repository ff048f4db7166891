"""A survey on a rig, run from a script."""

from collections.abc import Callable
from contextlib import ExitStack
from os import PathLike

from fieldinv._base import arguments
from fieldinv.model.arguments import PlanLike, as_optional_plan
from fieldinv.store import Station
from fieldinv.survey.field.unattended import run_station
from fieldinv_tui.printing import warn
from fieldinv_tui.survey.headless import open_survey


def acquire(
    rig: str | PathLike[str],
    db: str | PathLike[str],
    plan: PlanLike | None = None,
    *,
    stations: int = 1,
    survey: str | None = None,
    seed: int = 0,
    tell: Callable[[str], None] = warn,
    on_station: Callable[[Station], object] | None = None,
) -> list[Station]:
    """Test so many more stations, as `fieldinv acquire` does, and return each with its verdict and estimates.

    Every record is stored before it is analysed, and a survey that was stopped goes on where it was.

    Parameters
    ----------
    rig
        A rig file, or a simulated rig such as `sim:fwd-ni`.
    survey
        A survey's name; by default the latest in the file.
    seed
        Of a simulated road and its noise.
    tell
        Given each sentence for the crew: what to do next, and what went wrong. By default they are printed.
    on_station
        Given each station once it is stored. The rig is not armed again until this returns.
    """
    rig, db, plan = arguments.text(rig, "rig"), arguments.path(db, "db"), as_optional_plan(plan)
    count, seed = arguments.whole(stations, "stations", 0), arguments.seed(seed)
    if not callable(tell) or not (on_station is None or callable(on_station)):
        raise arguments.refusal("tell and on_station", "functions", (tell, on_station))
    tested = []
    with ExitStack() as resources:
        work = open_survey(
            resources, rig, plan, db, seed=seed, name=arguments.optional_text(survey, "survey"), tell=tell
        )
        for _ in range(count):
            for _result in run_station(work, tell):
                pass  # each is in the store, and the station's answer comes from them all
            if (station_id := work.station_id) is not None:
                tested.append(work.store.station(station_id, list(work.store.quantities())))
                if on_station:
                    on_station(tested[-1])
            work.next_station()
        for each in work.catch_up():
            tell(each)
        return [work.store.station(each.id, list(work.store.quantities())) for each in tested]
