"""Imports go one way, and the docs name all that users can rely on."""

import ast
import re
from graphlib import CycleError, TopologicalSorter

import pytest
import yaml
from pydantic import BaseModel

import cpue_lib as cpue
from cpue_lib.settings import data_keys, expression, indices_keys, model_keys, paper_keys, schema, sweep, table_keys
from cpue_lib.wording.filters import FILTERS
from tests.support import ROOT

PACKAGE = ROOT / "cpue_lib"
MODULES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}
BASE = {"errors", "files", "resources", "startup", "version"}
# Each part may import the parts of earlier layers, and none of its own layer.
LAYERS = [
    "settings",
    "series",
    "wording",
    "data model",
    "study",
    "review privacy",
    "results",
    "paper",
    "advice notebook released",
    "documents",
    "runs",
    "commands",
]
LAYER_OF = {part: place for place, layer in enumerate(LAYERS) for part in layer.split()}
NEVER = {
    "settings": {"numpy", "pandas"},
    "wording": {"numpy", "pandas", "scipy"},
    "data": {"matplotlib"},
    "model": {"matplotlib", "pathlib", "wording"},
    "review": {"matplotlib", "jinja2", "wording.passages", "wording.marked"},
    "privacy": {"matplotlib", "jinja2", "wording"},
    "results": {"papermill", "nbformat", "IPython"},
    "paper": {"papermill", "nbformat", "IPython", "study.refit"},
    "notebook": {"papermill"},
    "documents": {"papermill", "data", "model", "study", "review", "privacy", "results", "paper"},
}


def imports_of(tree):
    """Each module imported anywhere in a file, also within a function or for types alone."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (tuple(f"{prefix}{alias.name}".split(".")) for alias in node.names)


def module_of(name):
    """The file that holds an imported name."""
    candidates = (path for size in range(len(name), -1, -1) for path in (name[:size], (*name[:size], "__init__")))
    return next(path for path in candidates if path in MODULES)


EDGES = {
    (module, module_of(name[1:]))
    for module, tree in MODULES.items()
    for name in imports_of(tree)
    if name[0] == "cpue_lib"
}


def circle_in(edges):
    """A circle among the files and folders of any one folder, if there is one."""
    graph = {}
    for source, target in (edge for edge in edges if edge[0] != edge[1]):
        depth = next(depth for depth, (one, other) in enumerate(zip(source, target, strict=False), 1) if one != other)
        graph.setdefault(source[:depth], set()).add(target[:depth])
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_imports_go_in_a_circle_at_any_depth():
    assert circle_in(EDGES) is None
    through_folders = {(("a", "x", "one"), ("a", "y", "one")), (("a", "y", "two"), ("a", "x", "two"))}
    assert set(circle_in(through_folders)) == {("a", "x"), ("a", "y")}


@pytest.mark.parametrize("part", LAYER_OF)
def test_imports_go_one_way(part):
    used = {target[0] for source, target in EDGES if source[0] == part} - BASE - {part}
    assert {other for other in used if LAYER_OF[other] >= LAYER_OF[part] or other == "released"} == set()
    names = {".".join(name) for module, tree in MODULES.items() if module[0] == part for name in imports_of(tree)}
    barred = tuple(f"{name}." for name in NEVER.get(part, ()))
    assert {name for name in names if f"{name.removeprefix('cpue_lib.')}.".startswith(barred)} == set()


def test_every_package_has_its_place():
    assert {module[0] for module in MODULES if len(module) > 1} == set(LAYER_OF)


def test_no_state_hides_outside_a_study():
    names = {name for tree in MODULES.values() for name in imports_of(tree)}
    assert not {name for name in names if name[0] == "contextvars" or name[-1] == "WeakKeyDictionary"}


def is_text_times_condition(node):
    """A NumPy Boolean cannot multiply text. One mark or one list may be repeated, by a number."""

    def is_condition(side):
        called = isinstance(side, ast.Call) and ast.unparse(side.func).rpartition(".")[2]
        negated = isinstance(side, ast.UnaryOp) and isinstance(side.op, ast.Not)
        return negated or isinstance(side, ast.Compare | ast.BoolOp) or called in ("bool", "any", "all", "isinstance")

    def offends(one, other):
        text = isinstance(one, ast.Constant) and isinstance(one.value, str)
        words = isinstance(one, ast.JoinedStr) or (text and len(one.value) > 1)
        words = words and not ast.unparse(other).startswith("len(")
        return words or ((text or isinstance(one, ast.List)) and is_condition(other))

    product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
    return product and (offends(node.left, node.right) or offends(node.right, node.left))


def test_no_text_is_multiplied_by_a_condition():
    found = [
        (module, node.lineno)
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if is_text_times_condition(node)
    ]
    assert found == []
    for source, offends in {'"s" * (n > 1)': True, 'f"{x}" * y': True, "[x] * bool(y)": True, '"r" * n': False}.items():
        assert is_text_times_condition(ast.parse(source).body[0].value) == offends


def mentioned(*pages):
    text = " ".join((ROOT / "docs" / page).read_text("utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", text.replace("```", "`")))))


def test_every_key_and_function_is_documented():
    modules = (data_keys, indices_keys, model_keys, paper_keys, schema, sweep, table_keys)
    sections = [
        item
        for module in modules
        for item in vars(module).values()
        if isinstance(item, type) and issubclass(item, BaseModel)
    ]
    keys = {
        field.alias or name
        for section in sections
        if section is not BaseModel
        for name, field in section.model_fields.items()
    }
    assert (keys | set(expression.FUNCTIONS)) - mentioned(
        "parameters.md", "data.md", "indices.md", "sweeps.md"
    ) == set()


def test_every_filter_is_documented():
    assert set(FILTERS) - mentioned("wording.md") == set()


def test_the_public_api_is_documented_and_loads():
    names = {*cpue.__all__, *cpue.tables.__all__, *cpue.figures.__all__, *cpue.methods.__all__}
    assert names - mentioned("python.md") == set()
    assert all(getattr(cpue, name) for name in cpue.__all__)


def test_the_workflow_runs_the_readmes_commands():
    commands = re.findall(r"```sh\n(.*)\n```", (ROOT / "README.md").read_text("utf-8"))
    on_windows = [line.replace("python3", "py").replace(".venv/bin/", ".venv\\Scripts\\") for line in commands]
    steps = yaml.safe_load((ROOT / ".github/workflows/readme.yml").read_text("utf-8"))["jobs"]["readme"]["steps"]
    assert len(commands) == 2
    assert {step["run"] for step in steps if "run" in step} == {*commands, *on_windows}
