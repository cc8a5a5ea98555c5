"""Usage: same_numbers.py FOLDER FOLDER NAME...

Checks that FOLDER/NAME.log holds the same numbers in both folders, however they are formatted.
"""

import math
import re
import sys
from pathlib import Path

from interface import finish

# Errors are printed with three digits, and the last may round either way.
RELATIVE = 0.011
# An error at the level of rounding depends on the order of the host's own sums.
ABSOLUTE = 1e-14


def numbers(path: Path) -> list[float]:
    return [float(word) for word in re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", path.read_text())]


def compare(first: list[float], second: list[float]) -> list[str]:
    if not first or len(first) != len(second):
        return [f"{len(first)} numbers against {len(second)}"]
    pairs = zip(first, second, strict=True)
    return [
        f"{a} against {b}"
        for a, b in pairs
        if not math.isclose(a, b, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
    ]


def main(first: str, second: str, *names: str) -> None:
    finish(
        {
            f"{name} prints the same in {first} and {second}": compare(
                numbers(Path(first, f"{name}.log")), numbers(Path(second, f"{name}.log"))
            )
            for name in names
        }
    )


if __name__ == "__main__":
    if len(sys.argv) < 4:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
