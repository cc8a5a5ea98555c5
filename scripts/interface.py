"""The public interface, read from the header's text and from the built library."""

import ctypes
import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Constant:
    name: str
    value: int
    doc: str


@dataclass
class Signature:
    name: str
    result: str
    arguments: list[tuple[str, str]]  # type and name
    is_callback: bool
    declaration: str
    doc: str


@dataclass
class Key:
    name: str
    type: str
    access: str
    default: str
    meaning: str


@dataclass
class Header:
    conventions: str
    constants: list[Constant]
    callbacks: list[Signature]
    functions: list[Signature]


def read_signature(declaration: str, doc: str) -> Signature:
    line = " ".join(declaration.split())
    callback = re.fullmatch(r"typedef (.+?) ?\(\*(\w+)\)\((.*)\);", line)
    match = callback or re.fullmatch(r"(.+?) ?(\w+)\((.*)\);", line)
    if match is None:
        raise SystemExit(f"cannot read this declaration: {line}")
    result, name, listed = match.groups()
    arguments = [] if listed == "void" else re.findall(r"(\w[\w *]*?) ?(\w+)(?:, |$)", listed)
    return Signature(name, result, arguments, callback is not None, declaration, doc)


def read_header() -> Header:
    """Finds documented declarations only, so an export without a comment counts as missing."""
    header = Header("", [], [], [])
    text = (ROOT / "include/ahs.h").read_text(encoding="utf-8")
    for comment, declaration in re.findall(r"/\*\*\n(.*?) \*/\n(#[^\n]*|[^;]*;)", text, re.DOTALL):
        doc = re.sub(r"^ \* ?", "", comment, flags=re.MULTILINE).strip()
        if declaration.startswith("#define"):
            _, name, value = declaration.split()
            header.constants.append(Constant(name, int(value), doc))
        elif declaration.startswith("typedef struct"):
            header.conventions = doc
        else:
            signature = read_signature(declaration, doc)
            (header.callbacks if signature.is_callback else header.functions).append(signature)
    return header


def read_keys(library: str, header: Header) -> list[Key]:
    describe = ctypes.CDLL(str(Path(library).resolve())).ahs_describe_key
    describe.argtypes = [ctypes.c_int32, ctypes.c_int32]
    describe.restype = ctypes.c_char_p
    values = {constant.name: constant.value for constant in header.constants}
    columns = [values[f"AHS_KEY_{c}"] for c in ("NAME", "TYPE", "ACCESS", "DEFAULT", "MEANING")]
    keys = []
    for index in count():
        if describe(index, columns[0]) is None:
            break
        keys.append(Key(*(describe(index, column).decode() for column in columns)))
    return keys


def finish(checks: dict[str, list[str]]) -> None:
    """Prints each check with its faults, and exits with 1 if there are any."""
    for name, faults in checks.items():
        print(f"{'FAILED' if faults else 'ok':8}{name}")
        for fault in faults:
            print(f"          {fault}")
    failed = sum(bool(faults) for faults in checks.values())
    print(f"{len(checks) - failed} passed, {failed} failed")
    raise SystemExit(1 if failed else 0)
