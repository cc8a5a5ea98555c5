"""Usage: same_numbers.py FOLDER FOLDER NAME...

Checks that FOLDER/NAME.log holds the same numbers in both folders, however they are formatted.
"""

import re
import sys
from decimal import Decimal
from pathlib import Path

from interface import finish


def numbers(path: Path) -> list[Decimal]:
    return [Decimal(word) for word in re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", path.read_text())]


def agree(a: Decimal, b: Decimal) -> bool:
    """Whole numbers are equal; in any other the last printed digit may round either way."""
    exponent = int(a.as_tuple().exponent)
    return a == b or (exponent != 0 and abs(a - b) <= Decimal(1).scaleb(exponent))


def compare(first: list[Decimal], second: list[Decimal]) -> list[str]:
    if not first or len(first) != len(second):
        return [f"{len(first)} numbers against {len(second)}"]
    return [f"{a} against {b}" for a, b in zip(first, second, strict=True) if not agree(a, b)]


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
