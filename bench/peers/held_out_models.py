"""Two kinds of model that no method has been tuned on. If one ever is, replace it with another."""

import numpy as np
from scipy.sparse import eye, kron

from momentlp.examples.blocks import Blocks
from momentlp.examples.example import with_history


def staffing(wards, periods, *, rows=200, seed=0):
    """Roster nurses for two periods at a time; then cover each ward with floaters or agency."""
    rng, model, shape = np.random.default_rng(seed), Blocks(), (wards, periods)
    usual = np.outer(rng.uniform(6, 14, wards), 1 + 0.3 * np.sin(np.arange(periods) * np.pi / 3))

    roster = model.now("roster", shape, rng.uniform(1.9, 2.3, shape))
    pool = model.now("pool", periods, 2.6)
    floaters = model.later("floaters", shape, 0.05)
    agency = model.later("agency", shape, rng.uniform(3, 5, shape))
    need = model.uncertain("need", shape)

    on_duty = eye(periods) + eye(periods, k=-1) + eye(periods, k=periods - 1)
    covered = {roster: kron(eye(wards), on_duty), floaters: 1, agency: 1, need: -1}
    model.rows("cover", covered, ">=")
    model.rows("float", {floaters: kron(np.ones((1, wards)), eye(periods)), pool: -on_duty}, "<=")
    return with_history(model.problem(), rng, rows, usual.ravel(), 0.25)


def cash_matching(months, bonds, *, rows=200, seed=0):
    """Buy bonds; then meet each month's liability, and carry a deposit or a loan to the next."""
    rng, model = np.random.default_rng(seed), Blocks()
    month, due = np.arange(months)[:, None], rng.integers(months, size=bonds)
    pays = (month == due) + rng.uniform(0.002, 0.006, bonds) * (month <= due)
    price = (0.996 ** (month + 1) * pays).sum(axis=0) * rng.uniform(0.99, 1.01, bonds)
    last = np.arange(months) == months - 1

    held = model.now("held", bonds, price)
    deposit = model.later("deposit", months, -0.9 * 0.996**months * last)
    loan = model.later("loan", months, 0.002 + 1.3 * 0.996**months * last)
    liability = model.uncertain("liability", months)

    saved, owed = (rate * eye(months, k=-1) - eye(months) for rate in (1.001, 1.012))
    model.rows("cash", {held: pays, deposit: saved, loan: -owed, liability: -1}, "==")
    return with_history(model.problem(), rng, rows, rng.uniform(50, 150, months), 0.2)
