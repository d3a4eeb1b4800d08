"""Write a problem as named blocks of variables and rows."""

from typing import Any, NamedTuple

import numpy as np

from momentlp.model.problem import Problem


class Block(NamedTuple):
    kind: str  # "x", "y" or "z".
    start: int
    size: int


class Blocks:
    """A coefficient is a matrix, or else a number or a vector that stands for a diagonal one."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {kind: [] for kind in ("x", "y", "z", "row", "limit")}
        self._vectors: dict[str, list[Any]] = {}
        self._entries: dict[tuple[str, str], list[Any]] = {}
        self._A_z: dict[int, list[tuple[int, int, float]]] = {}

    def now(
        self, name: str, shape: Any, cost: Any = 0, upper: Any = np.inf, integer: bool = False
    ) -> Block:
        return self._add("x", name, shape, c=cost, x_upper=upper, integer=integer)

    def later(
        self, name: str, shape: Any, cost: Any = 0, lower: Any = 0, upper: Any = np.inf
    ) -> Block:
        return self._add("y", name, shape, d=cost, y_lower=lower, y_upper=upper)

    def uncertain(self, name: str, shape: Any) -> Block:
        return self._add("z", name, shape)

    def rows(self, name: str, terms: dict[Block, Any], sense: str, rhs: Any = 0) -> Block:
        """The sum of the terms, against `rhs`. Rows in x alone belong to the first stage."""
        from scipy import sparse

        matrices = {
            block: sparse.coo_array(
                factor if np.ndim(factor) == 2 else sparse.diags_array(np.ones(block.size) * factor)
            )
            for block, factor in terms.items()
        }
        count = next(iter(matrices.values())).shape[0]
        if all(block.kind == "x" for block in terms):
            lower, upper = -np.inf if sense == "<=" else rhs, np.inf if sense == ">=" else rhs
            rows = self._add("limit", name, count, limit_lower=lower, limit_upper=upper)
        else:
            rows = self._add("row", name, count, b=rhs, sense=sense)
        for block, part in matrices.items():
            entries = part.data, rows.start + part.row, block.start + part.col
            self._entries.setdefault((rows.kind, block.kind), []).append(entries)
        return rows

    def times(self, rows: Block, factor: float, z: Block, x: Block) -> None:
        """Add factor * z[i] * x[i] to the i-th of the rows. A single x serves them all."""
        for i in range(rows.size):
            entry = rows.start + i, x.start + i % x.size, factor
            self._A_z.setdefault(z.start + i, []).append(entry)

    def problem(self, sees: Any = None) -> Problem:
        from scipy import sparse

        names, own = self._names, {key: np.concatenate(v) for key, v in self._vectors.items()}

        def matrix(rows: str, columns: str) -> Any:
            parts = self._entries.get((rows, columns), [([], [], [])])
            values, *places = map(np.concatenate, zip(*parts, strict=True))
            return sparse.coo_array((values, places), (len(names[rows]), len(names[columns])))

        A, A_z = matrix("row", "x"), {}
        for j, entries in self._A_z.items():
            *places, values = zip(*entries, strict=True)
            A_z[j] = sparse.coo_array((values, places), A.shape)
        limits = matrix("limit", "x"), own.get("limit_lower"), own.get("limit_upper")
        return Problem(
            own["c"],
            own["d"],
            A,
            matrix("row", "y"),
            own["b"],
            -matrix("row", "z"),
            sense=own["sense"].tolist(),
            A_z=A_z,
            x_bounds=(0, own["x_upper"]),
            y_bounds=(own["y_lower"], own["y_upper"]),
            x_constraints=limits if names["limit"] else None,
            integrality=own["integer"],
            sees=sees,
            x_names=names["x"],
            y_names=names["y"],
            z_names=names["z"],
            row_names=names["row"],
            x_constraint_names=names["limit"],
        )

    def _add(self, kind: str, name: str, shape: Any, **vectors: Any) -> Block:
        """The names are name[1], name[2], ..., or name[1,1], ..., or for the shape () just name."""
        indices = (",".join(str(at + 1) for at in index) for index in np.ndindex(shape))
        names = [f"{name}[{index}]" if index else name for index in indices]
        block = Block(kind, len(self._names[kind]), len(names))
        self._names[kind] += names
        for key, values in vectors.items():
            self._vectors.setdefault(key, []).append(np.broadcast_to(values, shape).ravel())
        return block
