"""Draws error against time for the benchmark problems: work_precision.py VERSUS BASELINE OUT."""

import re
import subprocess
import sys

import matplotlib.pyplot as plt


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def main(versus: str, baseline: str, path: str) -> None:
    runs: dict[str, list[tuple[float, float]]] = {}
    for line in output_of(versus, "--sweep").splitlines():
        name, _, error, seconds = line.split()
        runs.setdefault(name, []).append((1e3 * float(seconds), float(error)))

    plt.switch_backend("agg")
    figure, axes = plt.subplots(figsize=(7, 4.4), layout="constrained")
    for name, points in runs.items():
        (curve,) = axes.loglog(*zip(*points, strict=True), "o-", markersize=3, label=name)
        theirs = dict(re.findall(r"(\w+)=(\S+)", output_of(baseline, name)))
        place = 1e3 * float(theirs["seconds"]), float(theirs["error"])
        axes.loglog(*place, "*", markersize=12, color=curve.get_color())
    axes.set_xlabel("time of one solve (ms)")
    axes.set_ylabel("relative L2 error")
    axes.set_title("Tolerances from 1e-3 to 1e-11; stars are the tuned Fourier solvers")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
