"""Usage: baseline.py check|extend LIBRARY

The baseline lists the prototypes, constants and keys that have shipped. `check` fails if one has
changed or gone; `extend` does the same, and otherwise appends those that are new.
"""

import sys

from interface import ROOT, finish, read_header, read_keys

BASELINE = ROOT / "tests/interface/baseline.txt"


def present_lines(library: str) -> list[str]:
    header = read_header()
    constants = [c for c in header.constants if c.name != "AHS_VERSION_NUMBER"]
    keys = read_keys(library, header)
    return [
        *(f"#define {constant.name} {constant.value}" for constant in constants),
        *(" ".join(each.declaration.split()) for each in header.callbacks + header.functions),
        *(f"key {k.name}: {k.type}; {k.access}; {k.default or 'no default'}" for k in keys),
    ]


def main(command: str, library: str) -> None:
    starting = command == "extend" and not BASELINE.exists()
    shipped = [] if starting else BASELINE.read_text(encoding="utf-8").splitlines()
    present = present_lines(library)
    lost = [f"changed or removed: {line}" for line in shipped if line not in present]
    new = [line for line in present if line not in shipped]
    if command == "extend" and not lost:
        BASELINE.write_text("\n".join(shipped + new) + "\n", encoding="utf-8")
        print(f"added {len(new)} lines to {BASELINE.relative_to(ROOT)}")
    else:
        for line in new:
            print(f"new, until `make baseline` records it: {line}")
    finish({"the interface holds all of the baseline": lost})


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in ("check", "extend"):
        raise SystemExit(__doc__)
    main(sys.argv[1], sys.argv[2])
