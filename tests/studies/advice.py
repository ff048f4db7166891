"""Are the chances that come with advice true? Run `python -m tests.studies.advice`; it prints Markdown.

On each road of `structures`, a station is fitted, and then again after each step that could be advised. A fit
does not depend on the rule, so each road gives several close calls: of limits that are spread far more
widely than any interval, and so say nothing of the truth, those on which the station is `unsure`.
It fails on a missed target.
"""

import argparse
import pickle
import sys
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fieldinv
from fieldinv.analysis.design.answer import concluded
from fieldinv.analysis.station import fit_station
from fieldinv.model.layers import Layer
from fieldinv.model.record import Site
from tests.studies import hammer_roads, structures

_AT_REST = (0, 0.5, 1, 2, 4)
"""Below the top of a stratum of soil, m: where a tap finds its modulus to change."""


class Stepped(NamedTuple):
    plan: object
    truth: dict
    before: object
    after: dict
    """The station's answer after each step, by its action and the layer that it names."""


class Call(NamedTuple):
    result: object
    passes: bool
    verdicts: dict


def unloaded(strata):
    """The road as a tap finds it: each law under the overburden alone."""
    layers, weight = [], 0.0
    for each in strata:
        tops = [top for top in _AT_REST if top < each.thickness] if each.law else [0]
        tops = [0, each.thickness / 2] if each.law and each.thickness < 0.5 else tops
        for thickness in np.diff([*tops, each.thickness]):
            part = 9.81 * each.density * min(thickness, 4)
            factor = float(each.law(np.zeros(4), np.zeros(4), np.array(weight + part / 2))) if each.law else 1
            layers.append(
                Layer(each.modulus * factor, thickness, each.poisson, each.density, exponent=each.exponent)
            )
            weight += part
    return layers


def answer(drops, plan, taps=()):
    fitted = [(each, fieldinv.invert(each, plan)) for each in drops]
    return fit_station(fitted, plan, taps=taps) if taps or fitted[1:] else fitted[0][1]


def stepped(seed, number, kind, cache=None):
    """Every third station has only peaks. A crew has one drop or two, and has read only the air's warmth."""
    rng = np.random.default_rng([seed, 23, number])
    built, device = structures.road(rng, kind), structures.trailer(rng)
    peak = rng.uniform(25e3, 70e3) if rng.random() < 1 / 3 else structures.WHEEL * rng.normal(1, 0.025)
    plan, truth = structures.plan_of(built, device), dict(structures.truths(built, cache=cache))
    warmth = rng.uniform(12, 34)
    site = Site(chainage=0.0, air_temperature=warmth - rng.uniform(-4, 13))
    if "asphalt" in built.named:
        slope = rng.uniform(0.014, 0.026)
        truth["asphalt.corrected_modulus"] = truth["asphalt.modulus"] * 10 ** (slope * (warmth - 20))

    def dropped(count, load=peak):
        record = structures.recorded(rng, built, device, load, cache)
        return replace(record if number % 3 else structures.basin_of(record), drop=count, site=site)

    drops = [dropped(count) for count in range(1, 2 + number % 2)]
    after = {
        ("repeat", ""): answer([*drops, dropped(len(drops) + 1)], plan),
        ("other-load", ""): answer(
            [*drops, dropped(len(drops) + 1, peak * (1.5 if peak < 47e3 else 0.6))], plan
        ),
    }
    for name in (layer["name"] for layer in built.planned[:-1]):
        lifts = 3 if (kind, name) == ("hot-top", "asphalt") else 1
        found = lifts * built.strata[built.named[name]].thickness * rng.normal(1, 0.02)
        cored = plan.revised(thicknesses={"core": [{"chainage": "0 m", name: f"{found} m"}]})
        after["core", name] = answer(drops, cored)
    if "asphalt" in built.named:
        read = replace(site, asphalt_temperature=warmth + rng.normal(0, 1))
        after["temperature", ""] = answer([replace(each, site=read) for each in drops], plan)
    if built.planned[0]["material"] != "granular":
        line = replace(hammer_roads.walkaway(rng, unloaded(built.strata), cache), site=site)
        struck = fieldinv.Plan.from_dict({"test": "walkaway", "layer": built.planned})
        after["walkaway", ""] = answer(drops, plan, [(line, fieldinv.invert(line, struck))])
    return Stepped(plan, truth, answer(drops, plan), after)


def kept(seed, number, kind, cache):
    """Empty the cache's folder `stepped` when the fit changes."""
    if cache is None:
        return stepped(seed, number, kind)
    if not (path := cache / "stepped" / f"{seed}-{number}.pickle").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        road = stepped(seed, number, kind, cache)
        path.write_bytes(pickle.dumps((road.plan.as_toml(), *road[1:])))
    plan, *others = pickle.loads(path.read_bytes())
    return Stepped(fieldinv.Plan.from_toml(plan), *others)


def close_calls(road, rng, limits=10):
    for name, truth in road.truth.items():
        for limit in truth * np.exp(rng.uniform(-1.2, 1.2, limits)):
            is_strain = name.endswith("_strain")
            rule = {"quantity": name} | (
                {"max": f"{1e6 * limit} microstrain"} if is_strain else {"min": f"{limit} Pa"}
            )
            plan = road.plan.revised(accept=[rule])
            if (result := concluded(road.before, plan)).verdict == "unsure" and not result.held_by:
                verdicts = {step: concluded(each, plan).verdict for step, each in road.after.items()}
                yield Call(result, (truth < limit) == is_strain, verdicts)


def calibration(pairs):
    """For each third of the chances' range: the number of calls, their mean chance, and the share settled."""
    chances, settled = np.transpose(pairs)
    thirds = np.minimum(3 * chances, 2).astype(int)
    return [((own := thirds == n).sum(), chances[own].mean(), settled[own].mean()) for n in np.unique(thirds)]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4)
    parser.add_argument("--roads", type=int, default=40)
    parser.add_argument(
        "--cache", type=Path, help="a folder that keeps the records and the fits between runs"
    )
    options = parser.parse_args(arguments)
    rng, kinds = np.random.default_rng(options.seed), islice(cycle(structures.KINDS), options.roads)
    roads = [kept(options.seed, number, kind, options.cache) for number, kind in enumerate(kinds)]
    calls = [call for road in roads for call in close_calls(road, rng)]
    tried = [
        [
            (each, call.verdicts[each.action, each.layer])
            for each in call.result.advice
            if each.action != "decide"
        ]
        for call in calls
    ]
    groups = {
        "the best step": [steps[0] for steps in tried],
        "every step": [each for steps in tried for each in steps],
    }
    for action in dict.fromkeys(each.action for each, _ in groups["every step"]):
        groups[action] = [step for step in groups["every step"] if step[0].action == action]
    print(f"{len(calls)} close calls on {len(roads)} roads.\n")
    print("| | Calls | Stated | Settled |\n|---|---|---|---|")
    is_true = len(calls) >= 200
    for name, steps in groups.items():
        for count, chance, share in calibration([(each.chance, said != "unsure") for each, said in steps]):
            print(f"| {name} | {count} | {chance:.0%} | {share:.0%} |")
            is_true &= abs(chance - share) <= 0.15 or not name.endswith("step")
    print("\n| | Settled | `go` | Wrong `go` |\n|---|---|---|---|")
    figures = []
    for name, said in (
        ("The best step", [steps[0][1] for steps in tried]),
        ("Another drop", [call.verdicts["repeat", ""] for call in calls]),
    ):
        passed = [call.passes for call, verdict in zip(calls, said, strict=True) if verdict == "go"]
        figures.append((len(said) - said.count("unsure"), passed.count(False) / max(len(passed), 1)))
        settled, wrong = figures[-1]
        print(f"| {name} | {settled} | {len(passed)} | {passed.count(False)} ({wrong:.0%}) |")
    (advised, wrongly), (repeated, by_chance) = figures
    met = {
        "true chances": is_true,
        "twice as many": advised >= 2 * repeated,
        "wrong go": wrongly <= by_chance,
    }
    misses = [target for target, is_met in met.items() if not is_met]
    print(f"\nMissed: {', '.join(misses)}." if misses else "\nEvery target is met.")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
