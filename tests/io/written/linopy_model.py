"""Writes the linopy files beside it. They are kept, as linopy is too heavy for the test extra."""

from pathlib import Path

import linopy
import pandas as pd

farms = pd.Index([1, 2], name="farm")
towns = pd.Index(["north", "New York", "St. Louis", "Baden-Württemberg"], name="town")
model = linopy.Model()
buy = model.add_variables(0, coords=[farms], name="buy")
extra = model.add_variables(0, coords=[farms], name="extra")
ship = model.add_variables(0, coords=[farms, towns], name="ship")
model.add_constraints(ship.sum("farm") <= 5, name="demand")
model.add_constraints(ship.sum("town") - buy - extra <= 0, name="stock")
model.add_objective(3 * ship.sum() - buy.sum() - 2.5 * extra.sum(), sense="max")
for suffix in ("lp", "mps"):
    model.to_file(Path(__file__).with_name(f"linopy.{suffix}"), explicit_coordinate_names=True)
model.to_file(Path(__file__).with_name("linopy_generated.lp"))
