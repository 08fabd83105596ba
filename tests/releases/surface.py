"""What a release offers to programs, as plain data: Python names, commands, routes, API fields and parameters."""

import ast
import importlib
import inspect
import re
from html import unescape
from pathlib import Path

from django.core.management import get_commands, load_command_class
from django.urls import URLResolver, get_resolver
from drf_spectacular.generators import SchemaGenerator

APPS = ("fleet", "analytics", "planning", "onwing")
# In these, arguments and methods are promised too. Elsewhere only the names are.
OFFERED = (
    "analytics.analysis",
    "analytics.digests",
    "analytics.methods",
    "analytics.models",
    "analytics.runs",
    "fleet.access",
    "fleet.errors",
    "fleet.jobs",
    "fleet.ledger",
    "fleet.models",
    "fleet.rules",
    "fleet.site",
    "fleet.tabular",
    "fleet.verbs",
    "planning.models",
    "planning.review",
    "planning.solvers",
)


def is_offered(module):
    return any(module == name or module.startswith(f"{name}.") for name in OFFERED)


def source_modules(root):
    """Each module's dotted name and syntax tree."""
    for app in APPS:
        for path in sorted((root / app).rglob("*.py")):
            parts = path.relative_to(root).with_suffix("").parts
            if "migrations" not in parts and parts[-1] != "__main__":
                yield ".".join(parts).removesuffix(".__init__"), ast.parse(path.read_text())


def defined_names(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                for name in target.elts if isinstance(target, ast.Tuple) else [target]:
                    if isinstance(name, ast.Name):
                        yield name.id


def public(names):
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


def arguments(function):
    """Such as "time", "*count=" for an optional keyword, or "**options"."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    marks = {"VAR_POSITIONAL": "...", "KEYWORD_ONLY": "*", "VAR_KEYWORD": "**"}
    return [marks.get(one.kind.name, "") + one.name + "=" * (one.default is not one.empty) for one in parameters]


def python_names(root):
    """For each module, its names. An offered function, class or method comes with its arguments."""
    found = {}
    for module_name, tree in source_modules(root):
        module = importlib.import_module(module_name)
        names = dict.fromkeys(public([*defined_names(tree.body), *getattr(module, "__all__", ())]))
        for node in tree.body if is_offered(module_name) else ():
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name in names:
                value = getattr(module, node.name)
                names[node.name] = arguments(value)
                for method in node.body if isinstance(node, ast.ClassDef) else ():
                    if isinstance(method, ast.FunctionDef) and public([method.name]):
                        names[f"{node.name}.{method.name}"] = arguments(getattr(value, method.name))
        found[module_name] = names
    return found


def commands():
    """Each of OnWing's commands, with its flags, and the choices that they take."""
    found = {}
    for name, app in get_commands().items():
        if app in APPS:
            actions = load_command_class(app, name).create_parser("onwing", name)._actions
            flags = {flag: action for action in actions for flag in action.option_strings or [action.dest]}
            found[name] = [*flags, *(f"{flag} {one}" for flag, action in flags.items() for one in action.choices or ())]
    return found


def routes(patterns=None, prefix="", namespace=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(entry, URLResolver):
            yield from routes(entry.url_patterns, f"{prefix}{entry.pattern}", f"{entry.namespace}:")
        else:
            yield f"{namespace}{entry.name} /{prefix}{entry.pattern}"


def api():
    """For each operation, its query parameters and the fields of its request and its reply."""
    schema = SchemaGenerator().get_schema(public=True)

    def fields(shape, path):
        if "$ref" in shape:
            shape = schema["components"]["schemas"][shape["$ref"].rpartition("/")[2]]
        for inner in [*shape.get("allOf", ()), *([shape["items"]] if "items" in shape else [])]:
            yield from fields(inner, path)
        for name, inner in shape.get("properties", {}).items():
            yield f"{path}.{name}"
            yield from fields(inner, f"{path}.{name}")

    found = {}
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            names = [f"?{parameter['name']}" for parameter in operation.get("parameters", ())]
            bodies = {"request": operation.get("requestBody", {}), **operation["responses"]}
            for label, body in bodies.items():
                for content in body.get("content", {}).values():
                    names += fields(content["schema"], label)
            found[f"{method.upper()} {path}"] = list(dict.fromkeys(names))
    return found


def settings(root):
    return sorted(set(re.findall(r'"(ONWING_\w+|DATABASE_URL)"', (Path(root) / "onwing/settings.py").read_text())))


def keys_of(result, path=""):
    """The dotted paths of a result's keys. The rows of a list share one path."""
    if isinstance(result, list):
        return {key for row in result for key in keys_of(row, path)}
    if not isinstance(result, dict):
        return set()
    return {key for name, value in result.items() for key in (path + name, *keys_of(value, f"{path}{name}."))}


def figures_on(page):
    """The numbers that a reader sees in a page's main part, and how many charts it has."""
    main = page[page.index("<main") : page.index("</main>")]
    text = unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", main, flags=re.DOTALL))
    numbers = sorted(set(re.findall(r"\d+(?:[,.]\d+)*%?", text)))
    return {"numbers": numbers, "charts": main.count('type="application/json"')}
