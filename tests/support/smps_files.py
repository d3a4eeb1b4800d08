"""A small SMPS instance, and its extensive form built straight from the numbers."""

import copy

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

CORE = """\
NAME          SHOP
ROWS
 N  COST
 L  SPACE
 G  NEED1
 G  NEED2
 E  BALANCE
COLUMNS
    X1        COST               2.0   SPACE              1.0
    X1        NEED1              1.0
    X2        COST               3.0   SPACE              2.0
    X2        NEED2              1.0   BALANCE            1.0
    Y1        COST               7.0   NEED1              1.0
    Y2        COST               8.0   NEED2              1.0
    Y3        COST              -1.0   NEED1             -1.0
    Y3        BALANCE            1.0
    Y4        COST               0.5   BALANCE            1.0
RHS
    RHS       SPACE             12.5   NEED1              4.0
    RHS       NEED2              3.0   BALANCE            9.0
BOUNDS
 UP BND       Y3                 2.0
ENDATA
"""
CORE_AS_LP = """\
\\ The same model
Minimize
 COST: 2 X1 + 3 X2 + 7 Y1 + 8 Y2 - Y3 + 0.5 Y4
Subject To
 SPACE: X1 + 2 X2 <= 12.5
 NEED1: X1 + Y1 - Y3 >= 4
 NEED2: X2 + Y2 >= 3
 BALANCE: X2 + Y3 + Y4 = 9
Bounds
 Y3 <= 2
End
"""
TIME = """\
TIME          SHOP
PERIODS
    X1        SPACE                    NOW
    Y1        NEED1                    LATER
ENDATA
"""
EXPLICIT_TIME = """\
TIME
PERIODS EXPLICIT
 NOW
 LATER
ROWS
 SPACE NOW
 NEED1 LATER
COLUMNS
 Y4 LATER
 X1 NOW
 X2 NOW
 Y1 LATER
 Y2 LATER
 Y3 LATER
ENDATA
"""
STOCH = """\
STOCH         SHOP
INDEP         DISCRETE
    RHS       NEED1              2.0   LATER              0.4
    RHS       NEED1              6.5   LATER              0.6
BLOCKS        DISCRETE
 BL CROP      LATER              0.5
    RHS       NEED2              2.0   BALANCE            8.0
    X2        NEED2              0.8
 BL CROP      LATER              0.5
    RHS       NEED2              5.0
ENDATA
"""
_CROP = {"NEED2": (2, np.inf), "BALANCE": (8, 8), ("X2", "NEED2"): 0.8}
SCENARIOS = [
    (p / 2, {"NEED1": (first, np.inf), **_CROP, "NEED2": (second, np.inf)})
    for p, first in [(0.4, 2), (0.6, 6.5)]
    for second in (2, 5)
]

_COLUMNS = ["X1", "X2", "Y1", "Y2", "Y3", "Y4"]
_ROWS = {"SPACE": (-np.inf, 12.5), "NEED1": (4, np.inf), "NEED2": (3, np.inf), "BALANCE": (9, 9)}
_TABLE = {
    "COST": [2, 3, 7, 8, -1, 0.5],
    "SPACE": [1, 2, 0, 0, 0, 0],
    "NEED1": [1, 0, 1, 0, -1, 0],
    "NEED2": [0, 1, 0, 1, 0, 0],
    "BALANCE": [0, 1, 0, 0, 1, 1],
}


def write(folder, core=CORE, time=TIME, stoch=STOCH):
    """The path of the core file."""
    for suffix, text in [("cor", core), ("tim", time), ("sto", stoch)]:
        (folder / f"shop.{suffix}").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "shop.cor"


def optimum(scenarios, integer=()):
    """Each scenario is (probability, changes). A change is `row: (lower, upper)`,
    `column: (lower, upper)`, `(column, row): coefficient` or `"constant": cost`."""
    size = 2 + 4 * len(scenarios)
    cost, constant, rows = np.zeros(size), 0, []
    for at, (probability, changes) in enumerate(scenarios):
        place = np.eye(size)[[0, 1, *range(2 + 4 * at, 6 + 4 * at)]]
        table = copy.deepcopy(_TABLE) | dict(zip(_COLUMNS, np.eye(6), strict=True))
        for key, value in changes.items():
            if isinstance(key, tuple):
                table[key[1]][_COLUMNS.index(key[0])] = value
        cost += probability * np.array(table.pop("COST")) @ place
        constant += probability * changes.get("constant", 0)
        limits = dict.fromkeys(_COLUMNS, (0, np.inf)) | {"Y3": (0, 2)} | _ROWS | changes
        rows += [LinearConstraint(line @ place, *limits[name]) for name, line in table.items()]
    integrality = [name in integer for name in _COLUMNS[:2]] + [False] * (size - 2)
    result = milp(cost, constraints=rows, bounds=Bounds(), integrality=integrality)
    assert result.success
    return result.fun + constant
