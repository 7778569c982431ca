"""The public surface is pinned in frozen/surface.txt. Lines may be added there, and never changed or removed."""

import argparse
import dataclasses
import inspect
import os
import subprocess
import sys

import certificates
import exact
import pefcert
from certificates.cli.main import COMMANDS, module_of
from tests.support.reference import EXAMPLES, ROOT


def parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_") and parameter.name != "self":
            place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else position
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({place}: {parameter.name}{default})"


BUILT_BY_USERS = (
    "Pef",
    "KeyTable",
    "Shape",
    "QSqrt2",
    "Enclosure",
    "Accumulator",
    "AdaptiveAccumulator",
    "Policy",
    "DataFormat",
    "RoundFiles",
)


def library():
    for package in (exact, certificates):
        for short in package.__all__:
            name, item = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            if not inspect.isclass(item) or short in BUILT_BY_USERS:
                yield from parameters(name, item)
            if inspect.isclass(item) and not issubclass(item, Exception):
                fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
                for member in (member for member in {*dir(item), *fields} if not member.startswith("_")):
                    yield f"{name}.{member}"
                    if inspect.isfunction(getattr(item, member, None)):
                        yield from parameters(f"{name}.{member}", getattr(item, member))


def flags():
    for command in COMMANDS:
        module_of(command).arguments(parser := argparse.ArgumentParser())
        yield from (f"pefcert {command} {flag}" for action in parser._actions for flag in action.option_strings)


def output_fields(cli):
    os.symlink(EXAMPLES, "examples")
    cli("verify", "examples/curby-28297.json", "-o", "certificate.json")
    for command in COMMANDS:
        example = module_of(command).EXAMPLE.removesuffix(" -o figures")
        yield from (f"pefcert {command} --json: {field}" for field in cli(*example.split()[1:], "--json").json)


def test_the_surface_is_the_pinned_one(cli):
    assert (
        sorted([*library(), *flags(), *output_fields(cli)])
        == (ROOT / "tests/frozen/surface.txt").read_text().splitlines()
    )


def test_the_reference_names_all_of_it():
    reference = (ROOT / "docs" / "reference.md").read_text()
    names = [*exact.__all__, *certificates.__all__, *COMMANDS, *(flag.split()[-1] for flag in flags())]
    assert [name for name in names if f"`{name}" not in reference] == []


def test_proving_loads_no_search_module():
    code = "import sys, exact; exact.verify, exact.certify, exact.rationalise; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert not [name for name in loaded if name.startswith(("exact.search", "certificates", "scipy", "numpy"))]


def test_one_module_has_the_names_of_both_packages():
    names = {name: getattr(package, name) for package in (exact, certificates) for name in package.__all__}
    assert {name: getattr(pefcert, name) for name in dir(pefcert)} == names
    code = "import sys, pefcert; print(*sys.modules)"
    assert "numpy" not in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
