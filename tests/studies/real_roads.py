"""What real histories can show: `python -m tests.studies.real_roads`, with the reference data.

Their moduli are unknown. So each is fitted, and then fitted without each sensor in turn, whose peak is
predicted with a 90 % band. The band should hold the measured peak nine times in ten.
"""

import argparse
import os
from dataclasses import replace
from itertools import groupby

import numpy as np

import fieldinv
from fieldinv._base.progress import silent
from fieldinv.analysis.device import estimate_device
from fieldinv.analysis.solver import solve
from fieldinv.methods.base import Request
from fieldinv.methods.fwd.dynamic import LevelHistories
from fieldinv.methods.fwd.likelihood import SensorGroup
from fieldinv.methods.fwd.trimming import Kept
from fieldinv.model.assumptions import POOR_HISTORY_FIT
from fieldinv.signals.drop import condition
from tests import real_histories

DRAWS = 100


class Sampled(LevelHistories):
    def describe(self, posterior, estimates, request):
        self.posterior = posterior
        return super().describe(posterior, estimates, request)


def predicted_peak(record, plan, sensor, rng):
    """The measured peak, and the ends of its band. Of that sensor only the noise and the offset are used."""
    without = plan.revised(geometry={"exclude": [sensor + 1]})
    fitted = Sampled(condition(record, without), record, without)
    solve([fitted], Request("auto", rng, silent))
    best, own = fitted.posterior.best, fitted.window

    whole = LevelHistories(condition(record, plan), record, plan)
    measured = whole.window.motions[sensor][: len(own.time)] @ own.operator
    window = replace(
        own,
        **{name: getattr(whole.window, name) for name in ("sensors", "names", "offsets", "noise", "crests")},
        motions=np.insert(own.motions, sensor, 0.0, axis=0),
    )
    whole.window = window
    model = whole.model_near(best).departing(whole.departure(best))
    prediction = model(best).reshape(window.data.shape)
    window = replace(window, motions=np.insert(own.motions, sensor, own.cosines @ prediction[sensor], axis=0))
    kept = Kept(window, tuple(np.insert(fitted.kept.ends, sensor, len(own.time)).tolist()))
    errors = SensorGroup(
        kept, plan.errors, prediction, model.error_directions(best), np.arange(len(prediction))
    )
    covariance = errors.covariance(fitted.error_sizes)

    hidden = np.repeat(np.arange(len(prediction)) == sensor, prediction.shape[1])
    carried = np.linalg.solve(covariance[~hidden][:, ~hidden], covariance[~hidden][:, hidden])
    left = covariance[hidden][:, hidden] - covariance[hidden][:, ~hidden] @ carried
    drawn = np.array([model(values) for values in fitted.posterior.draws[:DRAWS]])
    drawn = drawn[:, hidden] + (own.data.ravel() - drawn[:, ~hidden]) @ carried
    drawn = drawn.repeat(5, axis=0) + rng.standard_normal((5 * DRAWS, len(left))) @ np.linalg.cholesky(left).T
    # The peak is looked for where a crew would: near the predicted crest, not in late drift.
    crest, reach = (own.cosines @ prediction[sensor]).argmax(), own.pulse_duration * own.sample_rate / 4
    near = own.cosines[abs(np.arange(len(own.time)) - crest) <= reach]
    return (near @ measured).max(), *np.quantile((drawn @ near.T).max(axis=1), [0.05, 0.95])


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take only one history in so many")
    parser.add_argument("--misfits-only", action="store_true", help="predict no sensor, which takes the time")
    options, rng, pooled = parser.parse_args(arguments), np.random.default_rng(0), []
    for source in (real_histories.jils, real_histories.chelles):
        records, plan = source(os.environ["FIELDINV_REFERENCE_DATA"])
        records, rows = records[:: options.every], []
        results = [fieldinv.invert(record, plan) for record in records]
        misfits = np.array([result.misfit for result in results])
        print(
            f"{source.__name__}: {(misfits <= POOR_HISTORY_FIT).sum()} of {len(misfits)} fit; "
            f"median misfit {np.median(misfits):.3f}"
        )
        centre = [each.offsets.index(0) + 1 in each.details["set_aside"] for each in results]
        aside = {each.station for each, is_aside in zip(results, centre, strict=True) if is_aside}
        print(f"  the centre sensor is set aside in {sum(centre)} drops, at {len(aside)} stations")
        if device := estimate_device(
            [each.state for each in drops] for _, drops in groupby(results, lambda result: result.station)
        ):
            for name, found, scale in (("lag, ms", device.delay, 1e3), ("low cut, Hz", device.low_cut, 1)):
                value, low, high = (scale * each for each in (found.value, found.low, found.high))
                print(f"  {name}: {value:.2f} ({low:.2f} to {high:.2f})")
            print(*(f"  {note}" for note in device.notes), sep="\n")
        if options.misfits_only:
            continue
        for record, result in zip(records, results, strict=True):
            for sensor in range(len(result.deflections)):
                peak, low, high = predicted_peak(record, plan, sensor, rng)
                rows.append(
                    (low <= peak <= high, (high - low) / 2 / peak, sensor + 1 in result.details["set_aside"])
                )
        held, reach, aside = np.array(rows).T
        print(f"  held {held.sum():.0f} of {len(held)}, median half-width {np.median(reach):.1%}; ", end="")
        print(f"of the {aside.sum():.0f} that the whole fit sets aside, {held @ aside:.0f}", flush=True)
        pooled += held.tolist()
    if pooled:
        print(f"Held over all: {np.mean(pooled):.1%}")


if __name__ == "__main__":
    main()
