"""A problem in a plan file."""

from momentlp.io.stored.fields import Field, Json, starts_of, write_matrix, write_numbers
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Terms
from momentlp.model.problem import Problem


def write_problem(problem: Problem) -> Json:
    data = problem._data
    return {
        "maximize": problem.maximize,
        "offset": problem.offset,
        **{f"{kind}_names": names and list(names) for kind, names in problem._names.items()},
        "c": write_numbers(problem.c),
        "d": write_numbers(problem.d),
        "b": write_numbers(data.b),
        "sense": list(problem.sense),
        "A": write_matrix(data.A),
        "D": write_matrix(data.D),
        "b_z": write_matrix(data.b_z),
        "d_z": write_matrix(data.d_z._replace(data=problem._sign * data.d_z.data)),
        "A_z": _write_terms(data.A_z),
        **({"D_z": _write_terms(data.D_z)} if len(data.D_z.values) else {}),
        "x_bounds": _write_bounds(data.x_lower, data.x_upper),
        "y_bounds": _write_bounds(data.y_lower, data.y_upper),
        "x_constraints": {
            "matrix": write_matrix(data.X),
            **_write_bounds(data.X_lower, data.X_upper),
        },
        "integrality": problem.integrality.tolist(),
        **({"y_integrality": problem.y_integrality.tolist()} if data.y_integer.any() else {}),
        **({} if problem.sees is None else {"sees": _write_sees(problem)}),
    }


def read_problem(field: Field, m: int) -> Problem:
    """Every size is the length of a list in the file, so no file can ask for more than it holds."""
    c, d, b = (field[key].numbers() for key in "cdb")
    n, k, l = len(c), len(d), len(b)
    shapes = {"A": (l, n), "D": (l, k), "b_z": (l, m), "d_z": (k, m)}
    X_lower, X_upper = _read_bounds(field["x_constraints"])
    X = field["x_constraints"]["matrix"].matrix(len(X_lower), n).to_scipy()
    names = {key: field.optional(key) for key in _NAMES}
    y_kinds = field.if_present("y_integrality")
    problem = Problem(
        c=c,
        d=d,
        b=b,
        sense=field["sense"].texts(),
        x_bounds=_read_bounds(field["x_bounds"], n),
        y_bounds=_read_bounds(field["y_bounds"], k),
        x_constraints=(X, X_lower, X_upper),
        integrality=field["integrality"].indices(2, n),
        y_integrality=y_kinds.indices(2, k) if y_kinds else None,
        maximize=field["maximize"].flag(),
        offset=field["offset"].number(),
        **{key: field[key].matrix(*shape).to_scipy() for key, shape in shapes.items()},
        **{key: given.texts() for key, given in names.items() if given},
    )
    if sees := field.if_present("sees"):
        problem = problem.with_sees(_read_sees(sees, problem))
    # As separate matrices, the A_j would take memory in proportion to m times n.
    data = problem._data._replace(A_z=_read_terms(field["A_z"], m, l, n))
    if D_z := field.if_present("D_z"):
        data = data._replace(D_z=_read_terms(D_z, m, l, k))
    return problem._with_data(data)


_NAMES = ("x_names", "y_names", "z_names", "row_names", "x_constraint_names")


def _write_terms(terms: Terms) -> Json:
    return {
        "z": terms.owners().tolist(),
        "rows": terms.rows.tolist(),
        "columns": terms.columns.tolist(),
        "values": write_numbers(terms.values),
    }


def _read_terms(field: Field, m: int, height: int, width: int) -> Terms:
    values, (owners, rows, columns) = field.entries(z=m, rows=height, columns=width)
    return Terms(starts_of(owners, m), rows, columns, values)


def _write_sees(problem: Problem) -> list[list[int]]:
    return [row.nonzero()[0].tolist() for row in problem.sees]


def _read_sees(field: Field, problem: Problem) -> dict[str, list[str]]:
    names, rows = problem.z_names, zip(problem.y_names, field.items(problem._data.k), strict=True)
    return {y: [names[j] for j in row.indices(len(names))] for y, row in rows}


def _write_bounds(lower: Floats, upper: Floats) -> Json:
    return {"lower": write_numbers(lower), "upper": write_numbers(upper)}


def _read_bounds(field: Field, size: int | None = None) -> tuple[Floats, Floats]:
    lower = field["lower"].numbers(size, infinite=True)
    return lower, field["upper"].numbers(len(lower), infinite=True)
