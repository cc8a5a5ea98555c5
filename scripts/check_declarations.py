"""Usage: check_declarations.py LIBRARY

Compares the header with the library's symbols, and the Fortran and Julia layers with the header.
It shares no code with the generators, so it also catches their mistakes.
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from itertools import pairwise

from interface import ROOT, Header, Signature, finish, read_header

JULIA_TYPES = {
    "void": "Cvoid",
    "int32_t": "Int32",
    "int64_t": "Int64",
    "double": "Float64",
    "int32_t*": "Ptr{Int32}",
    "int64_t*": "Ptr{Int64}",
    "double*": "Ptr{Float64}",
    "char*": "Ptr{UInt8}",
    "void*": "Ptr{Cvoid}",
}


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def text_of(pattern: str) -> str:
    """The matching files as one text, without the generated ones."""
    paths = [path for path in sorted(ROOT.glob(pattern)) if not path.name.startswith("ahs_c.")]
    return "\n".join(path.read_text(encoding="utf-8") for path in paths)


def differences(expected: Mapping[str, object], found: Mapping[str, object]) -> list[str]:
    return [
        f"{name}: expected {expected.get(name)}, found {found.get(name)}"
        for name in sorted({*expected, *found})
        if expected.get(name) != found.get(name)
    ]


def plain_type(c_type: str) -> str:
    """What the calling convention sees: no `const`, and any opaque pointer as `void*`."""
    plain = re.sub(r"const| ", "", c_type)
    return "void*" if plain.startswith("ahs_") else plain


def c_types(signature: Signature) -> list[str]:
    return [signature.result, *(c_type for c_type, _ in signature.arguments)]


def julia_types(signature: Signature) -> list[str]:
    return [
        "Cstring" if c_type == "const char *" else JULIA_TYPES[plain_type(c_type)]
        for c_type in c_types(signature)
    ]


def words(listing: str) -> list[str]:
    return re.findall(r"[\w{}]+", listing)


def check_symbols(header: Header, library: str) -> list[str]:
    lines = output_of("nm", "--dynamic", "--defined-only", library).splitlines()
    found = {name: kind for _, kind, name in map(str.split, lines)}
    return differences({function.name: "T" for function in header.functions}, found)


def check_fortran(header: Header) -> list[str]:
    """Has gfortran translate its interfaces back to C."""
    with tempfile.TemporaryDirectory() as modules:
        source = str(ROOT / "include/ahs_c.f90")
        c = output_of("gfortran", "-fc-prototypes", "-fsyntax-only", "-J", modules, source)
    c = re.sub(r"int \(\*(\w+)\)\(\)", r"void *\1", c)
    c = re.sub(r"\blong\b", "int64_t", re.sub(r"\bint\b", "int32_t", c))
    found = {
        name: [plain_type(each) for each in [result, *re.findall(r"(.+?)\w+(?:,|$)", arguments)]]
        for result, name, arguments in re.findall(r"^(.+?)(ahs_\w+) \((.*)\);", c, re.MULTILINE)
    }
    expected = {}
    for signature in header.functions + header.callbacks:
        result, *arguments = map(plain_type, c_types(signature))
        expected[signature.name] = ["void*" if result.endswith("*") else result, *arguments]
    return differences(expected, found)


def check_constants(header: Header, path: str, pattern: str) -> list[str]:
    found = dict(re.findall(pattern, (ROOT / path).read_text(encoding="utf-8")))
    return differences({each.name: str(each.value) for each in header.constants}, found)


def check_ccalls(header: Header) -> list[str]:
    text = (ROOT / "include/ahs_c.jl").read_text(encoding="utf-8")
    pattern = r"function (\w+)\((.*?)\)\s+return ccall\(\s+\(:\1, libahs\),(.*?\)),(.*?)\)\nend"
    found = {
        name: (words(types), len(words(passed)), words(passed) == words(taken))
        for name, taken, types, passed in re.findall(pattern, text, re.DOTALL)
    }
    expected = {f.name: (julia_types(f), len(f.arguments), True) for f in header.functions}
    return differences(expected, found)


def check_cfunctions(header: Header) -> list[str]:
    text = text_of("bindings/julia/src/*.jl").replace("Doubles", "Ptr{Float64}")
    pattern = r"function (\w+)_pointer\(\)\s+return @cfunction\(\s*trampoline,(.*?)\)"
    found = {f"ahs_{name}": words(types) for name, types in re.findall(pattern, text, re.DOTALL)}
    return differences({each.name: julia_types(each) for each in header.callbacks}, found)


def argument_count(call: str) -> int:
    """Of a text that starts with the opening parenthesis of a call."""
    depth = commas = 0
    for letter in call:
        depth += (letter in "([{") - (letter in ")]}")
        commas += letter == "," and depth == 1
        if depth == 0:
            break
    return 0 if call.startswith("()") else commas + 1


def check_julia_uses(header: Header) -> list[str]:
    """The linter does not look into qualified names."""
    text = text_of("bindings/julia/*/*.jl")
    arities = {function.name: len(function.arguments) for function in header.functions}
    constants = {constant.name for constant in header.constants}
    return [
        f"no such name, or another number of arguments: {use[0]}"
        for use in re.finditer(r"AhsC\.(\w+)(?![\w*])", text)
        if use[1] not in constants and arities.get(use[1]) != argument_count(text[use.end() :])
    ]


def check_julia_holds_interrupts() -> list[str]:
    """A call on a handle follows `@held`, or opens the block of a function that holds for it."""
    lines = text_of("bindings/julia/src/*.jl").splitlines()
    call = re.compile(r"AhsC\.ahs_(?!last_error)\w+\((s\.)?handle[,)]")
    holder = re.compile(r" (register|collect_values)\(.* do ")
    return [
        f"Ctrl-C may unwind through: {line.strip()}"
        for before, line in pairwise(lines)
        if call.search(line) and "@held" not in line and not holder.search(before)
    ]


def check_coverage(header: Header, text: str) -> list[str]:
    return [f"{f.name} is not used" for f in header.functions if f"{f.name}(" not in text]


def main(library: str) -> None:
    header = read_header()
    # Module ahs passes this one on as it is.
    fortran = text_of("bindings/fortran/src/*") + "ahs_version("
    finish(
        {
            "the header documents exactly the exported symbols": check_symbols(header, library),
            "Fortran interfaces": check_fortran(header),
            "Fortran constants": check_constants(
                header, "include/ahs_c.f90", r"parameter :: (\w+) = (\S+)"
            ),
            "module ahs covers every call": check_coverage(header, fortran),
            "Julia ccall signatures": check_ccalls(header),
            "Julia callback signatures": check_cfunctions(header),
            "Julia constants": check_constants(
                header, "include/ahs_c.jl", r"const (\w+) = Int32\((\S+)\)"
            ),
            "Julia uses of the raw layer": check_julia_uses(header),
            "package AHS holds off Ctrl-C": check_julia_holds_interrupts(),
            "package AHS covers every call": check_coverage(
                header, text_of("bindings/julia/src/*.jl")
            ),
        }
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
