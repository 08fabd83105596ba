"""For each app's apps.py, which says what does each job and what answers each signal."""

from importlib import import_module
from typing import Any


class Deferred:
    """A function named by its dotted path, and imported when it is first called.

    Every process loads the apps, and most commands have no use for the numerical libraries that services import.
    """

    def __init__(self, path: str) -> None:
        self.path = path

    def resolve(self) -> Any:
        module, _, name = self.path.rpartition(".")
        return getattr(import_module(module), name)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.resolve()(*args, **kwargs)
