"""Ready-made models: the paper's three examples, and common kinds of model at any size.

Each function returns an `Example`. Each problem is a cost to minimise.
"""

from momentlp.examples.example import Example
from momentlp.examples.infrastructure import (
    energy_capacity,
    facility_location,
    network_capacity,
    power_grid,
)
from momentlp.examples.operations import (
    appointments,
    assemble_to_order,
    crop_planning,
    newsvendors,
    production_planning,
)
from momentlp.examples.steel import example_1, example_2, example_3, steel_family

__all__ = [
    "Example",
    "appointments",
    "assemble_to_order",
    "crop_planning",
    "energy_capacity",
    "example_1",
    "example_2",
    "example_3",
    "facility_location",
    "network_capacity",
    "newsvendors",
    "power_grid",
    "production_planning",
    "steel_family",
]
