"""The syntax of expressions. Parameter files pass between labs, so only arithmetic on columns is let through."""

import ast
import keyword
import re
import unicodedata
import warnings
from functools import lru_cache

from cpue_lib.errors import SettingsError, suggestion

# Name -> least and most arguments.
FUNCTIONS = {
    "abs": (1, 1), "sqrt": (1, 1), "log": (1, 1), "log10": (1, 1), "exp": (1, 1),
    "floor": (1, 1), "ceil": (1, 1), "round": (1, 1), "min": (2, 20), "max": (2, 20),
    "missing": (1, 1), "coalesce": (2, 20), "where": (3, 3),
    "year": (1, 1), "quarter": (1, 1), "month": (1, 1), "day": (1, 1), "day_of_year": (1, 1),
    "hour": (1, 1), "hours_between": (2, 2), "duration": (1, 1),
}  # fmt: skip
MAX_LENGTH = 10_000
MAX_DEPTH = 100

_ALLOWED = (
    ast.Expression, ast.Name, ast.Constant, ast.Load, ast.Call, ast.List, ast.Tuple,
    ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow,
    ast.UnaryOp, ast.USub, ast.UAdd, ast.Not, ast.BoolOp, ast.And, ast.Or,
    ast.Compare, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn,
)  # fmt: skip
_HINTS: dict[type, str] = {
    ast.BitXor: "Write a power as **.",
    ast.BitAnd: "Write 'and' for &.",
    ast.BitOr: "Write 'or' for |.",
    ast.Invert: "Write 'not' for ~.",
    ast.Attribute: "Put a column name that holds a dot in `back quotes`.",
}
_TOKENS = re.compile(r"""`(?P<name>[^`]+)`|(?P<text>"[^"]*"|'[^']*')|(?<![\w.])0+(?=\d)|(?P<comment>#)""")


@lru_cache(maxsize=512)
def parse(source: str) -> ast.expr:
    """The checked syntax tree of an expression. Back-quoted names become ordinary names."""
    if len(source) > MAX_LENGTH:
        raise SettingsError(f"the expression has over {MAX_LENGTH:,} characters. Put long lists in a file (`lists`).")
    quoted: dict[str, str] = {}

    def plain(match: re.Match[str]) -> str:
        if match["comment"]:
            raise _refusal(source, "Put a column name that holds # in `back quotes`.")
        if match["name"]:
            stand_in = f"_quoted_{len(quoted)}_"
            quoted[stand_in] = match["name"]
            return f" {stand_in} "
        return repr(match["text"][1:-1]) if match["text"] else ""

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(_TOKENS.sub(plain, source).replace("\n", " ").strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        lone_equals = re.search(r"(?<![<>=!])=(?!=)", source)
        hint = "Write == to compare." if lone_equals else "Check its brackets; put names with spaces in `back quotes`."
        raise _refusal(source, hint) from None
    _check(tree, source, 0)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = quoted.get(node.id, node.id)
    return tree.body


def names(source: str) -> set[str]:
    """The columns an expression may read: the names in it, and the whole text, which may itself be a column."""
    try:
        nodes = list(ast.walk(parse(source)))
    except SettingsError:
        return {source}
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    return {source} | {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}


def quoted(name: str) -> str:
    """A column's name as it stands within an expression."""
    return name if re.fullmatch(r"[A-Za-z_]\w*", name) and not keyword.iskeyword(name) else f"`{name}`"


def fold(text: str) -> str:
    """A value without its case, spacing, letter width or closing stop."""
    return "".join(unicodedata.normalize("NFKC", text).split()).casefold().rstrip(".,;")


@lru_cache(maxsize=20_000)
def fold_name(name: str) -> str:
    """A column's name, in which Set Time is set_time."""
    return fold(name).replace("_", "")


def _refusal(source: str, hint: str) -> SettingsError:
    return SettingsError(f"'{source[:200]}' is neither a column nor an allowed expression. {hint}")


def _check(node: ast.AST, source: str, depth: int, list_allowed: bool = False) -> None:
    if depth > MAX_DEPTH:
        raise _refusal(source, f"It is nested over {MAX_DEPTH} deep; split it with `columns`.")
    if not isinstance(node, _ALLOWED):
        raise _refusal(source, _HINTS.get(type(node), "Use only arithmetic, comparisons, and/or/not and 'in'."))
    if isinstance(node, ast.Constant) and not _is_plain(node.value):
        raise _refusal(source, "Use ordinary numbers and quoted text; test for a blank with missing(column).")
    if isinstance(node, ast.List | ast.Tuple) and not list_allowed:
        raise _refusal(source, "A list can only follow 'in'.")
    if isinstance(node, ast.Call):
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        if name not in FUNCTIONS:
            raise _refusal(source, f"It calls an unknown function. {suggestion(name, FUNCTIONS, 'functions')}")
        least, most = FUNCTIONS[name]
        if not least <= len(node.args) <= most:
            count = str(least) if least == most else f"{least} to {most}"
            raise _refusal(source, f"Give {name}() {count} argument{'s' if most > 1 else ''}.")
    listed = (
        node.comparators[-1] if isinstance(node, ast.Compare) and isinstance(node.ops[-1], ast.In | ast.NotIn) else None
    )
    for child in ast.iter_child_nodes(node):
        _check(child, source, depth + 1, child is listed)


def _is_plain(value: object) -> bool:
    return isinstance(value, str) or (isinstance(value, int | float) and abs(value) < 1e300)
