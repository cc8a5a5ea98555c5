"""The paper's two examples, run through the C interface."""

import ctypes
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Options = Mapping[str, float | str]


@dataclass(frozen=True)
class Problem:
    """`exact` and `source` are equation text that defines the shorthands `exact` and `f`."""

    is_complex: bool
    exact: str
    source: str
    order: int
    scale: float
    options: Options


EXAMPLE_1 = Problem(
    is_complex=True,
    exact="exact = exp(i*(t+1)*x - (x - 2*t)^2/(4*(t+1))) / sqrt(t+1);",
    source="f = exact * ((x - 2*t) + (t+1)^3 + 2*i*(x - t)*(t+1)) / (t+1);",
    order=40,
    scale=1.0,
    options={"dt": 2e-4},
)

EXAMPLE_2 = Problem(
    is_complex=False,
    exact="y = x + 4 - 2*abs(t - 2); exact = exp(-y^2)*sin(y);",
    source="v = 2 - 4*step(t - 2); f = exp(-y^2)*((3 - 2*y*(v + 2*y))*sin(y) + (v + 4*y)*cos(y));",
    order=24,
    scale=1.2,
    options={
        "dt": 1e-3,
        "scale.enabled": 0,
        "order.enabled": 0,
        "move.threshold": 1.0005,
        "move.step": 0.0005,
        "move.max": 0.2,
    },
)

# Covers both exact solutions at all times, and whatever a basis that lost them holds instead.
GRID = np.linspace(-40.0, 45.0, 3401)


class Handle:
    """A solver, whose failures are raised."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self.library = library
        library.ahs_create.restype = ctypes.c_void_p
        library.ahs_last_error.restype = ctypes.c_char_p
        self.handle = ctypes.c_void_p(library.ahs_create())

    def __del__(self) -> None:
        self.library.ahs_destroy(self.handle)

    def call(self, name: str, *arguments: object) -> None:
        status = getattr(self.library, f"ahs_{name}")(self.handle, *map(to_c, arguments))
        if status != 0:
            raise RuntimeError(self.library.ahs_last_error(self.handle).decode())


class Run(Handle):
    """One problem under the threshold controller, with some options changed."""

    def __init__(self, library: ctypes.CDLL, problem: Problem, options: Options) -> None:
        super().__init__(library)
        self.problem = problem
        self.call("declare", "x", "u", int(problem.is_complex))
        method = {"controller": "threshold", "stepper": "exponential"}
        for key, value in {**method, **problem.options, **options}.items():
            if isinstance(value, str):
                self.call("set_string", key, value)
            else:
                self.call("set_real", key, float(value))
        self.call("set_basis", 0, ctypes.c_int64(problem.order), 0.0, problem.scale, 0.0, 0.0)
        self.call("set_equation", problem.exact + problem.source + "u_t = u_xx + f")
        self.call("set_initial", 0.0, problem.exact + "u = exact")

    def advance(self, t: float) -> None:
        self.call("advance", float(t))

    def get(self, key: str) -> float:
        """A key of the library, or "center", "scale", "order" or the true relative "error"."""
        if key == "error":
            return self.norm("u - exact") / self.norm("exact")
        order, center, scale = ctypes.c_int64(), ctypes.c_double(), ctypes.c_double()
        outputs = ctypes.byref(order), ctypes.byref(center), ctypes.byref(scale)
        self.call("get_basis", 0, *outputs, None, None)
        basis = {"order": float(order.value), "center": center.value, "scale": scale.value}
        if key in basis:
            return basis[key]
        value = ctypes.c_double()
        self.call("get_real", key, ctypes.byref(value))
        return value.value

    def real_part(self, expression: str, points: Array) -> Array:
        parts = 1 + self.problem.is_complex
        out = np.empty(parts * len(points))
        counts = [ctypes.c_int64(len(array)) for array in (points, out)]
        self.call("evaluate", self.problem.exact + expression, counts[0], points, out, counts[1])
        return out[::parts]

    def norm(self, expression: str) -> float:
        squares = self.real_part(f"abs2({expression})", GRID)
        return float(np.sqrt(squares.sum() * (GRID[1] - GRID[0])))

    def nodes(self) -> Array:
        nodes = np.empty(int(self.get("size")))
        self.call("get_nodes", 0, nodes, None, ctypes.c_int64(len(nodes)))
        return nodes

    def trace(self, times: Array, keys: list[str]) -> dict[str, Array]:
        rows = []
        for t in times:
            self.advance(t)
            rows.append([self.get(key) for key in keys])
        return dict(zip(keys, np.array(rows).T, strict=True))


def to_c(value: object) -> object:
    if isinstance(value, str):
        return value.encode()
    if isinstance(value, float):
        return ctypes.c_double(value)
    if isinstance(value, np.ndarray):
        return ctypes.c_void_p(value.ctypes.data)
    return value
