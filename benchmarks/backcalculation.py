"""Back-calculation on fish of known earlier length, and the time that 100,000 marks take."""

import time

import numpy as np
from scales import marked_fish

import lfbayes
from lfbayes.backcalculation.kernels import RELATIONS

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    many = marked_fish("sph", 25_500, rng)
    keys = [*RELATIONS, "dahl_lea", "fraser_lee", "monastyrsky", "fry", "biological_intercept"]
    for label, methods in (("both hypotheses", keys[:2]), (f"{len(keys)} methods", keys)):
        for state in ("first call", "compiled"):
            start = time.perf_counter()
            lfbayes.back_calculate(
                many, methods, given={"L0": 25, "S0": 0.1} if "fry" in methods else {}
            )
            print(
                f"{len(many.mark):,} marks, {label}, {state}: {time.perf_counter() - start:.2f} s"
            )
    for hypothesis in ("sph", "bph"):
        rows = []
        for _ in range(20):
            marks = marked_fish(hypothesis, 200, rng)
            result = lfbayes.back_calculate(marks, intervals=True)
            table, rmse = (
                result.table.assign(true=marks.known_length),
                result.tables["validation"]["rmse"],
            )
            held = [
                table["true"].between(table[f"{key}low"], table[f"{key}high"]).mean()
                for key in (f"{hypothesis}_linear_", "")
            ]
            rows.append([*rmse, result.verdict == hypothesis, *held])
        sph, bph, picked, own, either = np.mean(rows, axis=0)
        print(
            f"Under {hypothesis}: RMSE {sph:.1f} by sph and {bph:.1f} by bph; picked in "
            f"{picked:.0%} of 20 samples; intervals hold {own:.1%} (its own) and {either:.1%} "
            "(both together)"
        )
