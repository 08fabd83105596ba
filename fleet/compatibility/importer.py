"""Answers imports of former modules and names from the table in former_names."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from fleet.compatibility.former_names import METHODS, MODULES

# By former module and name: the values that were replaced by setting it.
_patched_over: dict[tuple[str, str], list[Any]] = defaultdict(list)


@cache
def _listed_names(former_module: str) -> dict[str, tuple[str, str]]:
    """The present module and name of each name that the table lists."""
    found = {}
    for module, entries in MODULES.get(former_module, {}).items():
        for entry in entries.split():
            former, _, present = entry.rpartition("=")
            found[former or present.removeprefix("_")] = module, present
    return found


class _ForwardingModule(ModuleType):
    """A module that looks for its former names where they are now. Setting one, as a mock does, sets it there too."""

    def _present_place(self, name: str) -> tuple[ModuleType, str] | None:
        if listed := _listed_names(self.__name__).get(name):
            return import_module(listed[0]), listed[1]
        return None

    def __getattr__(self, name: str) -> Any:
        if place := self._present_place(name):
            return getattr(*place)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in vars(self) and (place := self._present_place(name)):
            _patched_over[self.__name__, name].append(getattr(*place, None))
            setattr(*place, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        # A mock undoes itself by deleting, since the name was never in this module's own dictionary.
        if (earlier := _patched_over[self.__name__, name]) and (place := self._present_place(name)):
            setattr(*place, earlier.pop())
        else:
            super().__delattr__(name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_listed_names(self.__name__)})


class _FormerModule(_ForwardingModule):
    """A module that no longer exists. Names that the table does not list are in its successor."""

    def _successor(self) -> ModuleType | None:
        return next(map(import_module, MODULES[self.__name__]), None)

    def _present_place(self, name: str) -> tuple[ModuleType, str] | None:
        if listed := super()._present_place(name):
            return listed
        successor = None if name.startswith("__") else self._successor()
        return (successor, name) if successor else None

    def __dir__(self) -> list[str]:
        successor = self._successor()
        return sorted({*super().__dir__(), *(vars(successor) if successor else ())})

    @property
    def __all__(self) -> list[str]:
        return [name for name in dir(self) if not name.startswith("_")]


class _FormerModuleLoader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _FormerModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """It has no code of its own."""


class _ForwardingLoader(SourceFileLoader):
    """Loads a present module, and adds its former names."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _ForwardingModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for former, present in METHODS.get(module.__name__, {}).items():
            class_name, _, method = former.partition(".")
            owner = getattr(module, class_name)
            setattr(owner, method, vars(owner)[present])


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MODULES and name not in METHODS:
            return None
        if spec := PathFinder.find_spec(name, path):
            if isinstance(spec.loader, SourceFileLoader):
                spec.loader = _ForwardingLoader(spec.loader.name, spec.loader.path)
            return spec
        spec = ModuleSpec(name, _FormerModuleLoader())
        if not MODULES[name]:
            # A former package. Modules that somebody drops into its folder are still found.
            spec.submodule_search_locations = [str(Path(folder, name.rpartition(".")[2])) for folder in path or ()]
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
