"""Write the simulated tables of the worked cases into examples/."""

from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLES = Path(__file__).parents[1] / "examples"


def persistent(rng: np.random.Generator, shape: tuple[int, int], memory: float) -> np.ndarray:
    """Standard normal numbers, each correlated with the one before it in its row."""
    noise = rng.normal(size=shape)
    for at in range(1, shape[1]):
        noise[:, at] = memory * noise[:, at - 1] + np.sqrt(1 - memory**2) * noise[:, at]
    return noise


def table(index: pd.Index, labels: object, **parameters: np.ndarray) -> pd.DataFrame:
    columns = [f"{name}[{label}]" for name in parameters for label in labels]
    return pd.DataFrame(np.hstack(list(parameters.values())), index, columns)


def energy(rng: np.random.Generator) -> None:
    days, hours = pd.date_range("2025-01-01", "2025-12-31", name="date"), np.arange(24)
    shape, winter = (len(days), 24), np.cos(2 * np.pi * np.arange(len(days)) / 365)[:, None]
    peaks = 28 * np.exp(-(((hours - 10) / 4) ** 2)) + 42 * np.exp(-(((hours - 19) / 2.5) ** 2))
    load = (70 + peaks) * (1 + 0.12 * winter + 0.05 * persistent(rng, shape, 0.95))
    wind = 1 / (1 + np.exp(0.7 - 0.4 * winter - 1.4 * persistent(rng, shape, 0.97)))
    height = (np.cos(2 * np.pi * (hours - 12.5) / 24) - 0.25 * winter).clip(0) / 1.25
    sun = height / (1 + np.exp(-1.2 - 1.3 * persistent(rng, shape, 0.95)))
    frame = table(days, hours, demand=load.round(), wind=wind.round(2), sun=sun.round(2))
    frame.to_csv(EXAMPLES / "energy/days.csv", float_format="%g")


def warehouses(rng: np.random.Generator) -> None:
    def places(names: list[str], heading: str) -> pd.DataFrame:
        at = rng.uniform(0, 300, (len(names), 2)).round()
        return pd.DataFrame(at, pd.Index(names, name=heading), ["east", "north"])

    sites, towns = places([*"ABCDEFGHIJ"], "site"), places([f"T{t}" for t in range(1, 31)], "town")
    sites["rent"] = rng.uniform(1500, 2600, len(sites)).round(-2)
    # Neighbours' demands move together.
    distance = np.linalg.norm(towns.to_numpy()[:, None] - towns.to_numpy(), axis=2)
    noise = rng.multivariate_normal(np.zeros(30), np.exp(-distance / 120), 104, method="cholesky")
    demand = (rng.uniform(15, 80, len(towns)) * np.exp(0.35 * noise)).round()
    weeks = pd.DataFrame(demand, pd.RangeIndex(1, 105, name="week"), towns.index)
    for name, frame in {"sites": sites, "towns": towns, "weeks": weeks}.items():
        frame.to_csv(EXAMPLES / f"warehouses/{name}.csv", float_format="%g")


def inventory(rng: np.random.Generator) -> None:
    weeks = np.arange(1, 25)
    usual = 1000 + 450 * np.sin(np.pi * (weeks - 7) / 12)
    demand = (usual * (1 + 0.08 * persistent(rng, (60, 24), 0.4))).round()
    frame = table(pd.RangeIndex(1, 61, name="season"), weeks, demand=demand)
    frame.to_csv(EXAMPLES / "inventory/seasons.csv", float_format="%g")


if __name__ == "__main__":
    for seed, write in enumerate((energy, warehouses, inventory)):
        write(np.random.default_rng(seed))
