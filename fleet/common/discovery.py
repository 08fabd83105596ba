"""Finds features by their folders, so that a new page, analysis or example needs no list edited."""

import pkgutil
from importlib import import_module
from pathlib import Path
from types import ModuleType


def submodules(package: str) -> list[ModuleType]:
    """Import every module of a package."""
    found = pkgutil.iter_modules(import_module(package).__path__)
    return [import_module(f"{package}.{module.name}") for module in found]


def feature_modules(app: str, name: str, drop_in: str) -> list[ModuleType]:
    """The module called `name` in each of an app's feature folders, then every module in its `drop_in` folder.

    A feature whose pages or routes outgrow one file has a folder of that name instead.
    """
    modules = []
    for folder in sorted(entry for path in import_module(app).__path__ for entry in Path(path).iterdir()):
        if folder.name == drop_in and folder.is_dir():
            modules += submodules(f"{app}.{drop_in}")
        elif (folder / f"{name}.py").is_file():
            modules.append(import_module(f"{app}.{folder.name}.{name}"))
        elif (folder / name / "__init__.py").is_file():
            modules += submodules(f"{app}.{folder.name}.{name}")
    return modules


def template_folder(module: ModuleType, drop_in: str) -> str:
    """A feature's templates mirror its folder. A drop-in module has no such folder, and gets ""."""
    package = module.__name__.rpartition(".")[0]
    return "" if package.endswith(f".{drop_in}") else package.replace(".", "/")
