"""The problems of the gallery page, solved from the text that the page shows."""

import ctypes
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from runs import Array, Handle

# The stretch that is drawn of the first axis, and of the second if that differs.
VIEWS = {
    "breather": [(-4.0, 4.0)],
    "kdv": [(-3.0, 11.0)],
    "tunnel": [(-26.0, 26.0)],
    "pullen": [(-4.5, 4.5)],
    "kramers": [(-6.0, 6.0)],
    "front": [(-10.0, 25.0)],
    "two_stream": [(0.0, 4 * np.pi), (-5.0, 5.0)],
    "boson_star": [(0.0, 25.0)],
    "raman": [(-5.0, 12.0)],
}

# The shares of a run at which it is shown, unless it is drawn over all time.
USUAL_MOMENTS = [0.0, 0.2, 0.5, 1.0]
MOMENTS = {"two_stream": [0.0, 0.8, 0.9, 1.0]}


def read_problems(page: Path) -> list[dict[str, str]]:
    blocks = re.findall(r"```text\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    return [dict(re.findall(r"(\w+) +(.*)", block)) for block in blocks]


def moduli(library: ctypes.CDLL, problem: dict[str, str], times: Array, axes: list[Array]) -> Array:
    """The modulus of the unknown at each time, on the grid of these axes."""
    coordinates, unknown, scalar = problem["declare"].split(" | ")
    parts = 1 + (scalar == "complex")
    handle = Handle(library)
    handle.call("declare", coordinates, unknown, parts - 1)
    handle.call("set_real", "tolerance", float(problem["tolerance"]))
    if "period" in problem:
        name, length = problem["period"].split(" | ")
        handle.call("set_real", f"period.{name}", float(length))
    handle.call("set_background", problem.get("background", ""))
    handle.call("set_equation", problem["equation"])
    handle.call("set_initial", 0.0, problem["initial"])
    counts, points = np.array([len(axis) for axis in axes], np.int64), np.concatenate(axes)
    frames = np.empty((len(times), *counts[::-1], parts))
    for t, frame in zip(times, frames, strict=True):
        handle.call("advance", float(t))
        size = ctypes.c_int64(frame.size)
        handle.call("evaluate_grid", f"abs({unknown})", counts, points, frame, size)
    return frames[..., 0]


def draw_problem(library: ctypes.CDLL, problem: dict[str, str]) -> Figure:
    names, end = problem["declare"].split(" | ")[0].split(), float(problem["advance"])
    views = VIEWS[problem["name"]]
    line = np.linspace(*views[0], 500)
    if len(names) == 1:
        figure, axis = plt.subplots(figsize=(7.0, 2.8))
        values = moduli(library, problem, np.linspace(0.0, end, 200), [line])
        image = axis.imshow(values, origin="lower", aspect="auto", extent=(*views[0], 0.0, end))
        axis.set(xlabel=names[0], ylabel="t")
        axis.grid(visible=False)
        figure.colorbar(image, label="|u|")
        return figure
    times = end * np.array(MOMENTS.get(problem["name"], USUAL_MOMENTS))
    if len(names) == 3:
        figure, axis = plt.subplots(figsize=(7.0, 2.8))
        frames = moduli(library, problem, times, [line, np.zeros(1), np.zeros(1)])
        for t, frame in zip(times, frames, strict=True):
            axis.semilogy(line, frame[0, 0], label=f"t = {t:g}")
        axis.set(xlabel=names[0], ylabel="|u|", ylim=(1e-4 * frames.max(), 2 * frames.max()))
        axis.legend()
        return figure
    figure, axes = plt.subplots(1, len(times), figsize=(8.4, 2.8), sharey=True)
    grid = [np.linspace(*view, 160) for view in (views[0], views[-1])]
    for t, frame, panel in zip(times, moduli(library, problem, times, grid), axes, strict=True):
        panel.imshow(frame, origin="lower", extent=(*views[0], *views[-1]))
        panel.set(title=f"t = {t:g}, peak {frame.max():.2f}", xlabel=names[0])
        panel.grid(visible=False)
    axes[0].set(ylabel=names[1])
    return figure
