"""Compares the library's exports and instances with those of GHC's packages, and prints what it lacks.

Usage: compare_exports.py [PACKAGE...]

It needs GHC 9.0.2, and leaves out the packages that are not installed for it. An instance is known by its class and the
type constructor of its last argument, and counts only if some module that is compared exports both.
"""

import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LEAST_SHARE = 0.98
# What a package exposes for its own use. The library has the parts of these that programs import.
INTERNAL = re.compile(r"\.Internals?\b|^GHC\.|^Utils\.|\.Fusion\.|^Data\.Array\.Base$|\.Generic\.New$")
QUALIFIER = re.compile(r"^(?:[A-Z][\w']*\.)+(?=.)")


@dataclass
class Interface:
    names: set[str] = field(default_factory=set)
    instances: set[tuple[str, str]] = field(default_factory=set)


def output_of(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def unqualified(name: str) -> str:
    return QUALIFIER.sub("", name)


def read_interface(path: Path) -> Interface:
    text = output_of("ghc", "--show-iface", str(path), "-dppr-cols=100000")
    interface = Interface()
    for item in text[text.index("exports:") + len("exports:") : text.index("module dependencies:")].splitlines():
        parent, _, members = item.strip().partition("{")
        # A bar marks a parent that is not itself exported.
        is_hidden = bool(members) and parent.endswith("|")
        words = members.removesuffix("}").split() + ([] if is_hidden else parent.split())
        interface.names.update(map(unqualified, words))
    for name, heads in re.findall(r"^instance (?:\[[a-z]+\] )*(\S+) \[(.*)\]\s+=", text, re.MULTILINE):
        head = unqualified(heads.split(", ")[-1])
        interface.instances.add((unqualified(name), "->" if head == "FUN" else head))
    return interface


def read_package(package: str) -> tuple[dict[str, set[str]], set[tuple[str, str]]]:
    """The names of each public module, and the instances of all modules."""
    folder = Path(output_of("ghc-pkg", "field", package, "import-dirs", "--simple-output").strip())
    exposed = output_of("ghc-pkg", "field", package, "exposed-modules", "--simple-output").replace(",", " ").split()
    exports: dict[str, set[str]] = {}
    instances: set[tuple[str, str]] = set()
    for path in sorted(folder.rglob("*.hi")):
        module = ".".join(path.relative_to(folder).with_suffix("").parts)
        interface = read_interface(path)
        instances |= interface.instances
        if module in exposed and not INTERNAL.search(module):
            exports[module] = interface.names
    return exports, instances


def read_library() -> tuple[dict[str, set[str]], set[tuple[str, str]]]:
    exports: dict[str, set[str]] = {}
    instances: set[tuple[str, str]] = set()
    for line in output_of("cargo", "run", "-q", "-p", "hoc-resolve", "--example", "library_interface").splitlines():
        match line.split():
            case ["module", module]:
                exports[module] = set()
            case ["export", module, name]:
                exports[module].add(name)
            case ["instance", name, head]:
                instances.add((name, head))
    return exports, instances


def main() -> int:
    installed = output_of("ghc-pkg", "list", "--simple-output", "--names-only").split()
    carried = sorted(name for name in installed if (ROOT / "runtime/library" / name / "VERSION").exists())
    theirs = {package: read_package(package) for package in carried}
    our_exports, our_instances = read_library()
    public = {name for exports, _ in theirs.values() for names in exports.values() for name in names}
    wanted = lacking = 0
    for package in sys.argv[1:] or carried:
        exports, instances = theirs[package]
        instances = {(c, t) for c, t in instances if c in public and (t in public or not t[0].isalpha())}
        # One instance of ours for any type may stand for many.
        absent_instances = sorted((c, t) for c, t in instances - our_instances if (c, ".") not in our_instances)
        absent_names = 0
        for module, names in exports.items():
            absent = sorted(names - our_exports.get(module, set()))
            absent_names += len(absent)
            if absent:
                print(f"  {module}: {' '.join(absent) if module in our_exports else f'all {len(absent)}'}")
        for name in sorted({name for name, _ in absent_instances}):
            print(f"  instance {name}: {' '.join(head for other, head in absent_instances if other == name)}")
        name_count = sum(map(len, exports.values()))
        print(
            f"{package}: {name_count - absent_names} of {name_count} names, "
            f"{len(instances) - len(absent_instances)} of {len(instances)} instances"
        )
        wanted += name_count + len(instances)
        lacking += absent_names + len(absent_instances)
    share = 1 - lacking / wanted
    print(f"in all: {wanted - lacking} of {wanted}, or {share:.1%}")
    return 0 if share >= LEAST_SHARE else 1


if __name__ == "__main__":
    sys.exit(main())
