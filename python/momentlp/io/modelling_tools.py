"""What Pyomo, PuLP, linopy and JuMP do to a model when they write it as an LP or MPS file."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from momentlp.io.linear_model import LinearModel, certain_terms

# Pyomo's and PuLP's stand-ins for a constant, and their values.
CONSTANTS = {"ONE_VAR_CONSTANT": 1.0, "__dummy": 0.0}
_CONSTANT_ROW = "c_e_ONE_VAR_CONSTANT"

_INDEXED = re.compile(r"([^\[\]()]+?) *[\[(](.*)[\])]")
_INDEX_PART = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]+?))\s*(?:,|$)""")
_ADDED = re.compile(r"(?<!\S)[cr]_[elu]_(\S+)_(?!\S)|#\d+(?!\S)|['\"]")
# The characters that each tool replaces by an underscore. JuMP replaces those of other scripts
# too, but that leaves nothing to tell two names apart.
_PYOMO = re.compile(r"(?![A-Za-z0-9()])[\0-\xff]")
_PULP = re.compile(r"[-+\[\] >/]")
_LINOPY = re.compile(r"[-+*^\[\] ]")
_JUMP = re.compile(r"[-+*^\[\] <>=:\\\x80-\u024f]")
_ROUND = str.maketrans("[]{}", "()()")

# (what every row is called, what every variable is called, how to keep the author's names)
_GENERATED = [
    (
        r"[cr]_[elu]_x\d+_",
        r"x\d+",
        "In Pyomo, write it with io_options={'symbolic_solver_labels': True}",
    ),
    (r"C\d{7}", r"X\d{7}", "In PuLP, write it with rename=False"),
    (r"_C\d+", r".*", "In PuLP, name each constraint, as in problem += x <= 5, 'demand'"),
    (r"R\d+", r"C\d+", "In JuMP, write it with generic_names=false"),
    (r"c\d+", r"x\d+", "In linopy, write it with explicit_coordinate_names=True"),
    (r"c\d+(_\d+)?", r".*[\]_]", "In JuMP, name each constraint: @constraint(model, demand, ...)"),
]


def spellings(name: str) -> list[str]:
    """How the tools would write an author's name, such as ship[1, north], once `undecorated`."""
    stem, parts = name, []
    if indexed := _INDEXED.fullmatch(name):
        stem = indexed[1]
        parts = ["".join(part) for part in _INDEX_PART.findall(indexed[2].replace("][", ","))]

    def index(form: str, parts: list[str], comma: str = ",") -> str:
        return form.format(comma.join(parts)) if parts else ""

    plain = stem + index("[{}]", parts)
    quoted = [f"'{part}'" if re.search(r"[()\[\],.:]", part) else part for part in parts]
    pyomo = [name.replace(", ", ","), stem + index("[{}]", quoted)]
    return [
        plain,
        *(_PYOMO.sub("_", form.translate(_ROUND)) for form in pyomo),
        _LINOPY.sub("_", stem) + index("({})", parts).replace(" ", ""),
        _PULP.sub("_", stem + index("_({})", parts, ", ")),
        _PULP.sub("_", plain),
        "_" * bool(re.match(r"[.\deE]", plain)) + _JUMP.sub("_", plain),
        _PULP.sub("_", stem + index("_{}", parts, "_")),
    ]


def undecorated(name: str) -> str:
    """A written name without Pyomo's c_u_..._, linopy's #12, and PuLP's quotes."""
    return _ADDED.sub(lambda added: added[1] or "", name)


def advice_on_names(model: LinearModel) -> str:
    """A sentence or two if a tool has replaced the author's names, and otherwise nothing."""
    for row, column, cure in _GENERATED:
        kinds = (row, model.row_names), (column, model.column_names)
        if all(names and all(map(re.compile(kind).fullmatch, names)) for kind, names in kinds):
            return f" The model's names look generated. {cure}."
    return ""


def without_constants(model: LinearModel) -> LinearModel:
    """The model with each stand-in for a constant replaced by its value."""
    rows = np.array([name != _CONSTANT_ROW for name in model.row_names], bool)
    values = np.full(len(model.lower), np.nan)
    for name, value in CONSTANTS.items():
        # In MPS, Pyomo fixes its stand-in with a row in place of bounds.
        if (at := model.columns.get(name)) is not None and (
            model.lower[at] == model.upper[at] == value or (value and not rows.all())
        ):
            values[at] = value
    columns, values = np.isnan(values), np.nan_to_num(values)
    if columns.all() or not columns.any():
        return model
    matrix, rhs = model.matrix.to_scipy()[rows], (model.rhs - model.matrix.times(values))[rows]
    offset = model.offset + float(model.cost @ values)
    return replace(
        model,
        column_names=tuple(compress(model.column_names, columns)),
        row_names=tuple(compress(model.row_names, rows)),
        terms=certain_terms(matrix[:, columns], rhs, model.cost[columns], offset),
        **{field: getattr(model, field)[rows] for field in ("sense", "width")},
        **{field: getattr(model, field)[columns] for field in ("lower", "upper", "integer")},
    )
