"""How often the comparisons of docs/statistics.md err, on simulated experiments.

    .venv/bin/python scripts/validate_statistics.py [--experiments 2000] [--seed 1]

Speeds are drawn, not measured: cultures differ by 10%, their two movies by 2%, and days by 15%.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics.groups import dot_plot

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from designs import hill, measured

DOSES, EC50 = (0, 0.3, 1, 3, 10, 30, 100), 5.0


def strains(
    random: np.random.Generator, groups: int = 2, cultures: int = 3, column: str = "culture"
) -> Iterator[Sample]:
    """Yield groups that do not differ. The `column` numbers their cultures, if there is one."""
    days = random.normal(0, 3 * (column == "day"), cultures)
    for group in range(groups):
        for n, speed in enumerate(20 + days + random.normal(0, 2, cultures)):
            columns = {"culture": str(n), column: str(n)} if column else {}
            for _ in range(2):
                yield measured(f"g{group}", speed + random.normal(0, 0.4), **columns)


def doses(random: np.random.Generator, shared: bool, ec50: float = EC50) -> Iterator[Sample]:
    """Yield three values per dose. Cultures differ in their EC50 too, by a factor of 1.3."""
    for n in range(3):
        top, own = random.normal(20, 2), ec50 * 1.3 ** random.normal()
        for dose in DOSES:
            if not shared:
                top, own = random.normal(20, 2), ec50 * 1.3 ** random.normal()
            speed = hill(dose, top, top / 5, own) * random.normal(1, 0.02)
            yield measured("", speed, dose=dose, culture=f"c{n} {'' if shared else dose}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--experiments", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    random = np.random.default_rng(args.seed)
    alike: dict[str, Callable[[], Iterator[Sample]]] = {
        "two strains, three cultures each": lambda: strains(random),
        "the same with six cultures": lambda: strains(random, cultures=6),
        "three cultures, paired by day": lambda: strains(random, column="day"),
        "three strains against a control": lambda: strains(random, groups=4),
        "each movie counted as a culture": lambda: strains(random, column=""),
    }
    for name, make in alike.items():
        plots = (dot_plot([*make()], "speed") for _ in range(args.experiments))
        found = [any(each.p_adjusted < 0.05 for each in plot.differences) for plot in plots]
        print(f"{name}: p < 0.05 in {np.mean(found[:200]):.1%} of 200, {np.mean(found):.1%} of all")
    for name, shared, ec50 in (
        ("each culture gets every dose", True, EC50),
        ("a culture for each well", False, EC50),
        ("a drug without effect", True, np.inf),
    ):
        plots = (
            dot_plot([*doses(random, shared, ec50)], "speed") for _ in range(args.experiments // 5)
        )
        curves = [curve for plot in plots for curve in plot.curves.values()]
        given = [each for each in curves if not each.why_not]
        held = sum(each.low < ec50 < each.high for each in given)
        print(f"{name}: {len(given)} of {len(curves)} give an EC50, and {held} intervals hold it")


if __name__ == "__main__":
    main()
