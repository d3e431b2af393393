"""A notebook's parameters: their defaults, and new values from the command line.

Text is parsed, never evaluated.
"""

import ast
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

TAGS = {"parameters", "injected-parameters"}  # the second marks the values of an earlier run
HEADING = "# Parameters"  # of such a cell
UNTAGGED = re.compile(rf"(?m)^out_dir *(: *\w+ *)?= *['\"]|\A{HEADING}\n\w+ = ")


@dataclass(frozen=True, repr=False)
class Expression:
    """A default that only the notebook can compute, such as `2 * np.pi`."""

    source: str

    def __repr__(self) -> str:
        return self.source


def value_cells(cells: list[dict]) -> list[dict]:
    """The cells that set parameters. Where a cleaner took the tags, those that set `out_dir`."""
    code = [cell for cell in cells if cell.get("cell_type") == "code"]
    tags = [TAGS & set(cell["metadata"].get("tags", [])) for cell in code]
    cleaned = not any("parameters" in found for found in tags)
    likely = [cleaned and UNTAGGED.search("".join(cell["source"])) for cell in code]
    return [cell for cell, tagged, untagged in zip(code, tags, likely) if tagged or untagged]


def read(sources: list[str]) -> tuple[dict, dict, dict[str, str], frozenset[str]]:
    """Last values, first values, comments, and the names that other defaults are derived from."""
    last: dict[str, Any] = {}
    first: dict[str, Any] = {}
    comments: dict[str, str] = {}
    inputs: set[str] = set()
    for source in map(_plain_python, sources):
        tree, assigned = ast.parse(source), set()
        for node in tree.body:
            match node:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                    last[name] = _literal(value)
                    first.setdefault(name, last[name])
                    comments.setdefault(
                        name, source.split("\n")[node.lineno - 1].partition("  # ")[2]
                    )
                    assigned.add(name)
        names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
        inputs |= assigned & {name.id for name in names if isinstance(name.ctx, ast.Load)}
    return last, first, comments, frozenset(inputs)


def parse_value(name: str, text: str, default: Any) -> Any:
    """`text` as a value of the same kind as `default`."""
    if isinstance(default, str):
        return text
    if default is None or isinstance(default, Expression):
        return _any_value(name, text)
    if isinstance(default, list | tuple):
        return type(default)(_list(name, text, default))
    if isinstance(default, dict):
        if not isinstance(value := _literal(text), dict):
            raise ValueError(f"{name} takes a dict such as {{'a': 1}}, not {text!r}")
        return value
    if isinstance(default, bool):
        if text.strip().lower() not in ("true", "false"):
            raise ValueError(f"{name} takes true or false, not {text!r}")
        return text.strip().lower() == "true"
    return _number(name, text, whole=isinstance(default, int))


def _any_value(name: str, text: str) -> Any:
    """With no default to go by, a value is what it looks like, or else text."""
    word = text.strip().lower()
    if word.startswith(("[", "(", "{")) and not isinstance(typed := _literal(text), Expression):
        return typed
    if word.startswith(("[", "(")):
        return _list(name, text, [])
    constants = {"none": None, "null": None, "true": True, "false": False}
    if word in constants:
        return constants[word]
    try:
        return _number(name, text, whole=False)
    except ValueError:
        return text


def _list(name: str, text: str, default: list | tuple) -> list:
    kinds = [0.0 if type(item) is int else item for item in default]  # [1, 2] may become [1.5]
    kind = kinds[0] if len(set(map(type, kinds))) == 1 else None
    typed, quoted = _literal(text), re.search("['\"]", text)
    if isinstance(typed, list | tuple) and (quoted or not isinstance(kind, str)):
        if kind is None and typed:
            return list(typed)
        items = [str(item) for item in typed]
    elif quoted:
        items = [typed] if isinstance(typed, str) else []
    else:  # as people type it: 1.5,3 or [New York, Paris] or a b
        inner = text.strip().strip("[]()")
        by_commas = "," in inner and not isinstance(kind, float)
        items = [
            item.strip() for item in re.split("," if by_commas else r"[,\s]", inner) if item.strip()
        ]
    if not items:
        raise ValueError(
            f"""{name} takes a list such as [1.5, 3] or ["a b", "c"], and it cannot be empty"""
        )
    return [parse_value(name, item, kind) for item in items]


def _number(name: str, text: str, whole: bool) -> float:
    try:
        exact = Decimal(text)  # a float would turn 1e23 into 99999999999999991611392
        if not math.isfinite(exact) or (exact and not float(exact)):
            raise ValueError
    except (ArithmeticError, ValueError):
        raise ValueError(f"{name} takes a number such as 2, 1e6 or 4e-7, not {text!r}") from None
    if whole and exact != int(exact):
        raise ValueError(f"{name} takes a whole number, not {text!r}")
    return int(exact) if whole or text.strip(" +-").isdecimal() else float(exact)


def _literal(code: ast.expr | str | None) -> Any:
    try:
        return ast.literal_eval(code.strip() if isinstance(code, str) else code or "None")
    except (ValueError, SyntaxError, TypeError):
        return Expression(ast.unparse(code) if isinstance(code, ast.expr) else str(code))


def _plain_python(source: str) -> str:
    """`source` with IPython's magics and shell lines as function calls."""
    if not re.search(r"(?m)(^|=)\s*[%!]", source):
        return source
    from IPython.core.inputtransformer2 import TransformerManager  # slow, and seldom needed

    return TransformerManager().transform_cell(re.sub(r"\A\s*%%.*", "", source))
