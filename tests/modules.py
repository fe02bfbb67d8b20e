"""All of relopt's modules, which it imports only as they are needed."""

import importlib
import pkgutil


def every_module():
    names = set()
    for package in ("relopt", "relopt.design", "relopt.solvers", "relopt.structures"):
        found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        names |= {package, *(module.name for module in found)}
    return [importlib.import_module(name) for name in sorted(names)]
