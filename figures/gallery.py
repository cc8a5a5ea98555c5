"""The problems of the gallery page, solved from the text that the page shows."""

import ctypes
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from runs import Array, Handle

# The stretch of each axis that is drawn.
VIEWS = {
    "breather": (-4.0, 4.0),
    "kdv": (-3.0, 11.0),
    "tunnel": (-26.0, 26.0),
    "pullen": (-4.5, 4.5),
    "kramers": (-6.0, 6.0),
}


def read_problems(page: Path) -> list[dict[str, str]]:
    blocks = re.findall(r"```text\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    return [dict(re.findall(r"(\w+) +(.*)", block)) for block in blocks]


def moduli(library: ctypes.CDLL, problem: dict[str, str], times: Array, points: Array) -> Array:
    """The modulus of u at each time, on a grid with these points on every axis."""
    coordinates, unknowns, scalar = problem["declare"].split(" | ")
    dimension, parts = len(coordinates.split()), 1 + (scalar == "complex")
    handle = Handle(library)
    handle.call("declare", coordinates, unknowns, parts - 1)
    handle.call("set_real", "tolerance", float(problem["tolerance"]))
    handle.call("set_equation", problem["equation"])
    handle.call("set_initial", 0.0, problem["initial"])
    counts, axes = np.full(dimension, len(points), np.int64), np.tile(points, dimension)
    frames = np.empty((len(times), *counts, parts))
    for t, frame in zip(times, frames, strict=True):
        handle.call("advance", float(t))
        handle.call("evaluate_grid", "abs(u)", counts, axes, frame, ctypes.c_int64(frame.size))
    return frames[..., 0]


def draw_problem(library: ctypes.CDLL, problem: dict[str, str]) -> Figure:
    names, end = problem["declare"].split(" | ")[0].split(), float(problem["advance"])
    left, right = VIEWS[problem["name"]]
    if len(names) == 1:
        figure, axis = plt.subplots(figsize=(7.0, 2.8))
        values = moduli(library, problem, np.linspace(0.0, end, 200), np.linspace(left, right, 500))
        image = axis.imshow(values, origin="lower", aspect="auto", extent=(left, right, 0.0, end))
        axis.set(xlabel=names[0], ylabel="t")
        axis.grid(visible=False)
        figure.colorbar(image, label="|u|")
        return figure
    times = end * np.array([0.0, 0.2, 0.5, 1.0])
    figure, axes = plt.subplots(1, len(times), figsize=(8.4, 2.8), sharey=True)
    frames = moduli(library, problem, times, np.linspace(left, right, 160))
    for t, frame, panel in zip(times, frames, axes, strict=True):
        panel.imshow(frame, origin="lower", extent=(left, right, left, right))
        panel.set(title=f"t = {t:g}, peak {frame.max():.2f}", xlabel=names[0])
        panel.grid(visible=False)
    axes[0].set(ylabel=names[1])
    return figure
