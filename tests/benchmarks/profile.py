"""The profile method: fitness (Mashayekh's eq. 38), honesty of the band, time and memory.

python -m tests.benchmarks.profile cases       the nine cases, with `auto`
python -m tests.benchmarks.profile unseen [N]  N random sites of each kind, with and without noise
python -m tests.benchmarks.profile race        `auto` against algorithm 1, until that has had 25 times as long
python -m tests.benchmarks.profile race whole  the same, to algorithm 1's end (about an hour)
python -m tests.benchmarks.profile gradients [CASE...]  `--search conjugate-gradient` with its defaults
python -m tests.benchmarks.profile elements    unknowns for 0.1 %, by kind of element
"""

import sys
from contextlib import suppress
from time import process_time

import numpy as np

from fieldinv._base.errors import Cancelled
from fieldinv._base.threads import single_threaded
from fieldinv.analysis import pipeline
from fieldinv.forward.response import harmonic_response
from fieldinv.forward.thin_layers.mesh import stacks_of
from fieldinv.forward.thin_layers.modes import solve_modes, vertical_motion
from fieldinv.forward.thin_layers.sizing import Spread, complex_length_mesh, quadratic_mesh
from fieldinv.methods.profile import algorithm_one
from fieldinv.methods.profile.ground import plan_ground
from fieldinv.methods.profile.model import ForwardModel
from fieldinv.methods.profile.readings import frequency_response
from fieldinv.model.layers import Layer, as_table
from tests.benchmarks.timing import CASES, history_yardstick, peak_megabytes, report
from tests.profiles import KINDS, case_site, random_site

TARGETS = {
    f"profile-{name}": target for name, target in zip("abcdef", (6, 4.8, 6.2, 4.4, 9.6, 7), strict=True)
}
TARGETS |= {f"half-space-{number}": 10 for number in (1, 2, 3)}
FIRST_UNSEEN_SEED = 100


def invert(site, search="auto"):
    """The fitness in percent, the band's coverage, and the seconds of processor time."""
    began = process_time()
    result = pipeline.invert(site.record, site.plan, search=search)
    return 100 * site.fitness_of(result), site.coverage_of(result), process_time() - began


def cases(*names, search="auto"):
    yardstick = history_yardstick()
    invert(random_site("layered", 1, 0.02, 0))  # loads the kernels
    for name in names or TARGETS:
        fitness, coverage, seconds = invert(case_site(CASES / name), search)
        accuracy = f"fitness {fitness:.2f} % (target {TARGETS[name]}), band holds {coverage:.0%}"
        report(name, seconds, f"{yardstick.runs(seconds)}; {accuracy}")


def elements():
    """The fewest unknowns that bring each kind of element within 0.1 % of the stiffness kernel."""
    spread, omega = Spread(np.array([0, 0.1, 0.2, 0.45, 0.9, 1.5]), 0.15), 2 * np.pi * 80
    for subgrade in (2.0, np.inf):
        layers = [
            Layer(4e9, 0.15, exponent=0.3),
            Layer(250e6, 0.3, damping=0.02),
            Layer(80e6, subgrade, 0.45, 1800, 0.03),
        ]
        (stack,) = stacks_of(as_table(layers), omega)
        exact = harmonic_response(as_table(layers), spread.radius, spread.offsets, omega)[0]
        for mesher in (complex_length_mesh, quadratic_mesh):
            for tolerance in np.geomspace(0.1, 1e-7, 25):
                mesh = mesher(stack, spread, tolerance)
                error = np.abs(vertical_motion(solve_modes(stack, mesh), spread) / exact - 1).max()
                if error < 1e-3:
                    break
            print(f"subgrade {subgrade} m, {mesher.__name__}: {mesh.unknowns} unknowns, error {error:.3%}")


def gradients(*names):
    cases(*(names or ["profile-a"]), search="conjugate-gradient")


def unseen(count=5):
    seeds = range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + int(count))
    for kind in KINDS:
        for noise in (0.0, 0.02):
            runs = np.array([invert(random_site(kind, 1 + 2 * (seed % 2), noise, seed)) for seed in seeds])
            fitnesses = ", ".join(f"{fitness:.1f}" for fitness in runs[:, 0])
            remark = f"at most; fitness {fitnesses} %; band holds {runs[:, 1].mean():.0%}"
            report(f"{kind}, {noise:.0%} noise", runs[:, 2].max(), remark)


def race(whole=False):
    site = case_site(CASES / "profile-d")
    fitness, _, seconds = invert(site)
    report("auto on profile-d, band included", seconds, f"fitness {fitness:.2f} %")
    response = frequency_response(site.record, site.plan)
    model, reached, began = ForwardModel(plan_ground(site.plan, response)), [], process_time()

    def watch(profile):
        bottoms = model.ground.edges(profile.interfaces)[1:]
        reached.append(100 * site.fitness(bottoms, np.exp(profile.log_moduli)))
        if reached[-1] <= fitness or (not whole and process_time() - began > 25 * seconds):
            raise Cancelled

    with single_threaded(), suppress(Cancelled):
        algorithm_one.search(model, response, 25, 2000, np.random.default_rng(0), watch)
    spent = process_time() - began
    remark = f"{spent / seconds:.0f} times as long; best fitness {min(reached):.2f} %"
    report(f"algorithm 1 at the paper's settings, {len(reached)} iterations", spent, remark)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cases, unseen, race, gradients, elements)}
    for name, *arguments in [sys.argv[1:]] if sys.argv[1:] else [["cases"], ["race"]]:
        parts[name](*arguments)
    print(f"peak memory {peak_megabytes():.0f} MB")
