"""Reruns the paper's studies, prints their numbers, and draws them and the gallery.

Usage: draw.py LIBRARY FOLDER
"""

import ctypes
import sys
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from gallery import draw_problem, read_problems
from matplotlib.figure import Figure
from PIL import Image
from runs import EXAMPLE_1, EXAMPLE_2, Options, Run

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#666666"


@dataclass(frozen=True)
class Sweep:
    """Example 1 at t = 2 for several values of one key. The axis shows their gap from `limit`."""

    key: str
    label: str
    limit: float
    values: list[float]
    shown: str


FRAME_SWEEPS = [
    Sweep("scale.ratio", r"$1 - q$", 1, [0.999, 0.997, 0.99, 0.97, 0.9, 0.8, 0.7, 0.5], "scale"),
    Sweep("scale.threshold", r"$\nu - 1$", 1, [1.005, 1.02, 1.05, 1.1, 1.2, 1.5, 2], "scale"),
    Sweep("move.step", r"$\delta$", 0, [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2], "center"),
    Sweep(
        "move.threshold",
        r"$\mu - 1$",
        1,
        [1.00001, 1.00005, 1.0001, 1.0002, 1.0005, 1.001, 1.01, 1.1],
        "center",
    ),
]

ORDER_SWEEPS = [
    Sweep("order.growth", r"$\gamma - 1$", 1, [1.005, 1.01, 1.02, 1.05, 1.1, 1.2, 1.5], "order"),
    Sweep("order.refine", r"$\eta - 1$", 1, [1.02, 1.05, 1.1, 1.2, 1.5, 2, 3, 5], "order"),
    Sweep("order.coarsen", r"$\eta_0 - 1$", 1, [1.005, 1.02, 1.05, 1.1, 1.2, 1.5, 2], "order"),
]


def draw_sweeps(library: ctypes.CDLL, sweeps: list[Sweep], options: Options) -> Figure:
    size = (2.6 * len(sweeps), 4.0)
    figure, axes = plt.subplots(2, len(sweeps), figsize=size, sharex="col")
    for sweep, (upper, lower) in zip(sweeps, axes.T, strict=True):
        errors, shown = [], []
        for value in sweep.values:
            run = Run(library, EXAMPLE_1, {**options, sweep.key: value})
            run.advance(2.0)
            errors.append(run.get("error"))
            shown.append(run.get(sweep.shown))
            print(f"{sweep.key} {value:<8g} error {errors[-1]:.1e}  {sweep.shown} {shown[-1]:.4g}")
        gaps = np.abs(np.array(sweep.values) - sweep.limit)
        upper.loglog(gaps, errors, "o-", color=BLUE)
        upper.sharey(axes[0, 0])
        upper.set(title=sweep.key)
        lower.semilogx(gaps, shown, "o-", color=ORANGE)
        lower.set(xlabel=sweep.label, ylabel=f"{sweep.shown} at t = 2")
    axes[0, 0].set(ylabel="error at t = 2")
    axes[0, 0].autoscale()
    return figure


def draw_directions(library: ctypes.CDLL) -> Figure:
    keys = ["error", "center", "indicator.left", "indicator.right"]
    times = np.linspace(0.0, 6.0, 121)
    figure, axes = plt.subplots(1, len(keys), figsize=(10.4, 2.7))
    styles = {"both": (ORANGE, "-"), "left": (BLUE, "--"), "right": (GREEN, "-.")}
    for direction, (color, dashes) in {**styles, "none": (GREY, ":")}.items():
        trace = Run(library, EXAMPLE_2, {"move.direction": direction}).trace(times, keys)
        print(f"move.direction {direction:<6}", *(f"{key} {trace[key][-1]:.3g} " for key in keys))
        for key, axis in zip(keys, axes, strict=True):
            axis.plot(times, trace[key], dashes, color=color, label=direction)
            axis.set(title=key, xlabel="t", yscale="linear" if key == "center" else "log")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def draw_bounds(library: ctypes.CDLL) -> Figure:
    times = np.linspace(0.0, 2.0, 81)[1:]
    figure, (techniques, sums) = plt.subplots(1, 2, figsize=(8.4, 3.2))
    variants: list[tuple[str, str, Options]] = [
        ("no adaptation", GREY, {"move.direction": "none", "scale.enabled": 0, "order.enabled": 0}),
        ("move and scale", BLUE, {"order.enabled": 0}),
        ("all three", ORANGE, {}),
    ]
    kinds = {"move": BLUE, "scale": GREEN, "coarsen": GREY}
    keys = ["error", "error.estimate", "order"]
    keys += [f"{total}.{kind}" for total in ("bound", "loss") for kind in kinds]
    for name, color, options in variants:
        trace = Run(library, EXAMPLE_1, options).trace(times, keys)
        print(f"{name}:", *(f"{key} {trace[key][-1]:.3g} " for key in keys))
        techniques.semilogy(times, trace["error"], color=color, label=name)
    for kind, color in kinds.items():
        if trace[f"bound.{kind}"][-1] > 0:
            sums.plot(times, trace[f"bound.{kind}"], "--", color=color, label=f"bound.{kind}")
            sums.plot(times, trace[f"loss.{kind}"], color=color, label=f"loss.{kind}")
    sums.set_yscale("log", nonpositive="mask")
    techniques.set(title="error", xlabel="t")
    sums.set(title="bounds and exact losses, all three", xlabel="t")
    techniques.legend()
    sums.legend(ncols=2, loc="center")
    return figure


def draw_following(library: ctypes.CDLL) -> Figure:
    """Example 1 under the default controller, with the nodes of the basis at several times."""
    figure, axis = plt.subplots(figsize=(8.0, 3.4))
    run = Run(library, EXAMPLE_1, {"controller": "tolerance", "stepper": "auto", "dt": 0})
    x = np.linspace(-12.0, 20.0, 1200)
    times = [0.0, 1.0, 2.0]
    baselines = -1.9 * np.arange(len(times))
    for t, baseline in zip(times, baselines, strict=True):
        run.advance(t)
        nodes, center = run.nodes(), run.get("center")
        size = run.real_part("abs(u)", x)
        axis.fill_between(x, baseline - size, baseline + size, color=BLUE, alpha=0.15, lw=0)
        axis.plot(x, baseline + run.real_part("u", x), color=BLUE, label="real part of u")
        axis.plot(nodes, 0 * nodes + baseline, "|", color=ORANGE, label="nodes of the basis")
        note = f"center {center:.1f}, scale {run.get('scale'):.2f}, order {run.get('order'):.0f}"
        axis.text(x[-1], baseline + 0.45, note, ha="right", color=GREY)
    handles, labels = axis.get_legend_handles_labels()
    axis.legend(handles[:2], labels[:2], loc="upper left")
    axis.set(xlabel="x", yticks=baselines, yticklabels=[f"t = {t:g}" for t in times])
    axis.spines["left"].set_visible(False)
    axis.grid(visible=False)
    return figure


def save(figure: Figure, path: Path) -> None:
    """A palette makes the file a third of the size."""
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path)


def main() -> None:
    library, folder = ctypes.CDLL(sys.argv[1]), Path(sys.argv[2])
    plt.switch_backend("agg")
    plt.rc("figure.constrained_layout", use=True)
    plt.rc("font", size=9)
    plt.rc("lines", markersize=4)
    plt.rc("axes", grid=True)
    plt.rc("axes.spines", top=False, right=False)
    plt.rc("grid", alpha=0.3)
    plt.rc("legend", frameon=False)
    for problem in read_problems(folder.parent / "gallery.md"):
        save(draw_problem(library, problem), folder / f"{problem['name']}.png")
    save(draw_following(library), folder / "following.png")
    save(draw_bounds(library), folder / "bounds.png")
    save(draw_sweeps(library, FRAME_SWEEPS, {"order.enabled": 0}), folder / "frame_sweeps.png")
    save(draw_sweeps(library, ORDER_SWEEPS, {}), folder / "order_sweeps.png")
    save(draw_directions(library), folder / "directions.png")


if __name__ == "__main__":
    main()
