"""Read the defaults of a notebook's parameters, and parse new values from the command line.

Values are parsed as literals. They are not executed as code.
"""

import ast
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

# The tags of the cells that set parameters. A "parameters" cell holds the defaults. A run inserts
# an "injected-parameters" cell to override the defaults.
TAGS = {"parameters", "injected-parameters"}
HEADING = "# Parameters"  # the first line of an "injected-parameters" cell
# Recognises a parameters cell without a tag: its code sets `out_dir` or starts with `HEADING`.
UNTAGGED = re.compile(rf"(?m)^out_dir *(: *\w+ *)?= *['\"]|\A{HEADING}\n\w+ = ")


@dataclass(frozen=True, repr=False)
class Expression:
    """A default value that is not a literal, such as `2 * np.pi`. It is stored as source code."""

    source: str

    def __repr__(self) -> str:
        return self.source


@dataclass(frozen=True)
class Parameters:
    """A notebook's parameters, as read from the cells that set them."""

    defaults: dict[str, Any]  # the last value assigned to each parameter
    # The first value assigned to each parameter. A value given with -p must have the same type.
    first_values: dict[str, Any]
    comments: dict[str, str]  # the comment after each assignment
    inputs_of_derived: frozenset[str]  # parameters that are set and used in the same cell


def value_cells(cells: list[dict]) -> list[dict]:
    """Return the cells that set parameters.

    Some tools remove the tags from a notebook. If no cell is tagged `parameters`, the cells that
    set parameters are recognised by their code instead.
    """
    code = [cell for cell in cells if cell.get("cell_type") == "code"]
    tags = [TAGS & set(cell["metadata"].get("tags", [])) for cell in code]
    cleaned = not any("parameters" in found for found in tags)
    likely = [cleaned and UNTAGGED.search("".join(cell["source"])) for cell in code]
    return [cell for cell, tagged, untagged in zip(code, tags, likely) if tagged or untagged]


def read(sources: list[str]) -> Parameters:
    """Collect the parameters of a notebook. `sources` holds the code of its parameters cells."""
    last: dict[str, Any] = {}
    first: dict[str, Any] = {}
    comments: dict[str, str] = {}
    inputs: set[str] = set()
    for source in map(plain_python, sources):
        tree = ast.parse(source)
        assigned = set()
        for node in tree.body:
            match node:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                    last[name] = _literal(value)
                    first.setdefault(name, last[name])
                    line = source.split("\n")[node.lineno - 1]
                    comments.setdefault(name, line.partition("  # ")[2])
                    assigned.add(name)
        names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
        inputs |= assigned & {name.id for name in names if isinstance(name.ctx, ast.Load)}
    return Parameters(last, first, comments, frozenset(inputs))


def used_names(sources: list[str]) -> set[str]:
    """Return the variables that the code cells `sources` may read."""
    used: set[str] = set()
    for statement in ast.parse("\n".join(map(plain_python, sources))).body:
        names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
        read = {name.id for name in names if isinstance(name.ctx, ast.Load)}
        # Text can name variables too, as in `%time f(x)` or in the pandas query "n > @x".
        in_text = r"\w+" if "get_ipython" in read else r"@(\w+)"
        used |= {*read, *re.findall(in_text, ast.unparse(statement))}
    return used


def parse_value(name: str, text: str, default: Any) -> Any:
    """Convert `text` to the type of `default`. `name` is the parameter's name in error messages."""
    if isinstance(default, str):
        return text
    if default is None or isinstance(default, Expression):
        return _any_value(name, text)
    if isinstance(default, list | tuple):
        return type(default)(_list(name, text.strip(), default))
    if isinstance(default, dict):
        if not isinstance(_literal(text), dict):
            raise ValueError(f"`{name}` must be a dict such as {{'a': 1}}, not {text!r}")
        return _checked_literal(name, text.strip())
    if isinstance(default, bool):
        if text.strip().lower() not in ("true", "false"):
            raise ValueError(f"`{name}` must be true or false, not {text!r}")
        return text.strip().lower() == "true"
    return _number(name, text, whole=isinstance(default, int))


def _any_value(name: str, text: str) -> Any:
    """Parse `text` as a list, tuple, dict, None, bool or number. If that fails, return `text`."""
    word = text.strip().lower()
    if word.startswith(("[", "(", "{")) and not isinstance(_literal(text), Expression):
        return _checked_literal(name, text.strip())
    if word.startswith(("[", "(")):
        return _list(name, text.strip(), [])
    constants = {"none": None, "null": None, "true": True, "false": False}
    if word in constants:
        return constants[word]
    try:
        return _number(name, text, whole=False)
    except ValueError:
        return text


def _list(name: str, text: str, default: list | tuple) -> list:
    """Parse `text` as a list. If all items of `default` have one type, convert the items to it."""
    # Treat integers as floats, so that the user may give [1.5] where the default is [1, 2].
    kinds = [0.0 if type(item) is int else item for item in default]
    kind = kinds[0] if len(set(map(type, kinds))) == 1 else None
    typed = _literal(text)
    quoted = re.search("['\"]", text)
    if isinstance(typed, list | tuple) and (quoted or not isinstance(kind, str)):
        if kind is None and typed:
            return list(_checked_literal(name, text))
        # Keep each item exactly as the user wrote it, because str() would turn 1.10 into 1.1.
        nodes = ast.parse(text, mode="eval").body.elts  # type: ignore[attr-defined]
        sources = [str(ast.get_source_segment(text, node)) for node in nodes]
        items = [item if isinstance(item, str) else source for item, source in zip(typed, sources)]
    elif quoted:
        items = [typed] if isinstance(typed, str) else []
    else:  # Also accept informal lists, such as "1.5,3", "[New York, Paris]" or "a b".
        inner = text.strip("[]()")
        by_commas = "," in inner and not isinstance(kind, float)
        parts = re.split("," if by_commas else r"[,\s]", inner)
        items = [part.strip() for part in parts if part.strip()]
    if not items:
        raise ValueError(f"""`{name}` must be a non-empty list, such as [1.5, 3] or ["a b", "c"]""")
    return [parse_value(name, item, kind) for item in items]


def _number(name: str, text: str, whole: bool) -> float:
    try:
        exact = Decimal(text)  # use Decimal, because int(1e23) is 99999999999999991611392
        if not math.isfinite(exact) or (exact and not float(exact)):
            raise ValueError
    except (ArithmeticError, ValueError):
        raise ValueError(
            f"`{name}` must be a number such as 2, 1e6 or 4e-7, not {text!r}"
        ) from None
    if whole and exact != int(exact):
        raise ValueError(f"`{name}` must be a whole number, not {text!r}")
    return int(exact) if whole or text.strip(" +-").isdecimal() else float(exact)


def _checked_literal(name: str, text: str) -> Any:
    """Return the value of the literal `text`. Reject floats that overflow or underflow."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Constant) and isinstance(node.value, float | complex):
            _number(name, str(ast.get_source_segment(text, node)).rstrip("jJ"), whole=False)
    return _literal(text)


def _literal(code: ast.expr | str | None) -> Any:
    """Return the value of `code` if it is a Python literal, and an `Expression` otherwise."""
    try:
        return ast.literal_eval(code.strip() if isinstance(code, str) else code or "None")
    except (ValueError, SyntaxError, TypeError):
        return Expression(ast.unparse(code) if isinstance(code, ast.expr) else str(code))


def plain_python(source: str) -> str:
    """Rewrite IPython's %magic and !shell lines as function calls, so that `ast` can parse them."""
    if not re.search(r"(?m)(^|=)\s*[%!]", source):
        return source
    from IPython.core.inputtransformer2 import TransformerManager  # slow to import

    return TransformerManager().transform_cell(re.sub(r"\A\s*%%.*", "", source))
