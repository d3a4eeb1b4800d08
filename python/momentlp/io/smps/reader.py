"""Put the three files together."""

from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.io.cards import read_cards
from momentlp.io.linear_model import CERTAIN, TERM, Entry, LinearModel, Part
from momentlp.io.lp_file import read_core
from momentlp.io.mps import MpsFile
from momentlp.io.phrases import errors_of, located, quoted
from momentlp.io.smps.files import find_files
from momentlp.io.smps.periods import FirstStage, parse_periods
from momentlp.io.smps.stoch import Block, parse_stoch
from momentlp.io.stages import two_stage_problem
from momentlp.io.text import FilePath, read_text
from momentlp.model.arrays import Floats, Names, first
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
from momentlp.model.distributions import Independent, Scenarios
from momentlp.model.errors import InputError, warn
from momentlp.model.problem import Problem


def read_smps(
    core: FilePath, time: FilePath | None = None, stoch: FilePath | None = None
) -> tuple[Problem, Independent | Scenarios]:
    """Read a two-stage SMPS instance as a problem and the distribution of its z.

    Each random entry is one z, whose value is the entry's own. `problem.z_names` says which.

    Args:
        core: the core file, in MPS or LP format, or a `.smps` file that lists all three.
        time, stoch: the other two files. By default they are looked for beside the first.
    """
    core, time, stoch = find_files(core, time, stoch)
    mps = read_core(core)
    stage = read_cards(time, read_text(time), lambda cards: parse_periods(cards, mps.model))
    if stage.by_order and not mps.ordered:
        warn(
            f"{time} splits the columns by their order, which in {core.name} is only that of first "
            "appearance. Check problem.x_names, or list the columns under PERIODS EXPLICIT."
        )
    blocks = read_cards(stoch, read_text(stoch), lambda cards: parse_stoch(cards, mps))
    model, blocks = _without_constants(_in_model_terms(mps, blocks, stoch), blocks, stage.columns)
    entries = [entry for block in blocks for entry in block.entries]
    with errors_of(f"{core} with {stoch.name}"):
        problem = two_stage_problem(model, np.flatnonzero(stage.columns), entries)
    _check_first_stage(model, stage, blocks, time, stoch)
    return problem, _distribution(blocks, problem.z_names)


def _in_model_terms(mps: MpsFile, blocks: list[Block], stoch: Path) -> LinearModel:
    """Undo MPS's signs, in place: a constant is negated, and a range's sign is a row's sense."""
    sense = mps.model.sense.copy()
    for block, (part, row, _), values in _each_entry(blocks):
        if part is Part.OFFSET:
            values *= -1
        elif part is Part.RANGE:
            equation = mps.model.sense[row] == EQUAL or row in mps.equation_ranges
            spans_zero = values.min() < 0 < values.max() and (equation or block.law != "DISCRETE")
            if spans_zero or (block.law == "NORMAL" and np.ptp(values)):
                name = quoted(mps.model.row_names[row])
                cause = f"the range of {name} changes sign; give its values one sign"
                raise InputError(located(stoch, block.line, cause))
            if equation:
                sense[row] = AT_MOST if values.min() < 0 else AT_LEAST
            np.abs(values, out=values)
    return replace(mps.model, sense=sense)


def _without_constants(
    model: LinearModel, blocks: list[Block], is_first: NDArray[np.bool_]
) -> tuple[LinearModel, list[Block]]:
    """Move costs and recourse coefficients that never change into the core: they need no z."""
    constants = {
        entry: (entry.row, entry.column, CERTAIN, values[0])
        for _, entry, values in _each_entry(blocks)
        if entry.part is Part.COST
        or (entry.part is Part.COEFFICIENT and not is_first[entry.column])
        if not np.ptp(values)
    }
    kept = []
    for block in blocks:
        varying = [entry not in constants for entry in block.entries]
        if not all(varying):
            entries = [*compress(block.entries, varying)]
            block = block._replace(entries=entries, values=block.values[:, varying])
        if any(varying) or block.listed:
            kept.append(block)
    return model.with_terms(np.array([*constants.values()], TERM)), kept


def _check_first_stage(
    model: LinearModel, stage: FirstStage, blocks: list[Block], time: Path, stoch: Path
) -> None:
    rows, columns = model.matrix.indices, model.matrix.entry_columns()
    binding = stage.rows & np.isfinite(model.rhs)
    if (bad := first(binding[rows] & ~stage.columns[columns])) is not None:
        warn(
            f"{time} puts the row {model.row_names[rows[bad]]!r} in the first stage, but it holds "
            f"{model.column_names[columns[bad]]!r} of the second. It is read as a second-stage "
            "row; check where the second period starts."
        )
    for block, entry, values in _each_entry(blocks):
        early = binding[entry.row] if entry.row >= 0 else stage.columns[entry.column]
        if early and entry.part not in (Part.COST, Part.OFFSET) and np.ptp(values):
            cause = (
                f"{quoted(model.name(entry))} is random, but belongs to the first stage. "
                "The first-stage decision will have to suit each of its values"
            )
            return warn(located(stoch, block.line, cause))


def _each_entry(blocks: list[Block]) -> list[tuple[Block, Entry, Floats]]:
    return [(b, *pair) for b in blocks for pair in zip(b.entries, b.values.T, strict=True)]


def _distribution(blocks: list[Block], names: Names) -> Independent | Scenarios:
    if not blocks:
        return Scenarios(np.empty((1, 0)))
    if len(blocks) == 1 and blocks[0].listed:
        return Scenarios(blocks[0].values, blocks[0].probabilities, names=names)
    return Independent(
        [*map(_outcomes_or_law, blocks)],
        [block.probabilities if block.law == "DISCRETE" else None for block in blocks],
        names=names,
    )


def _outcomes_or_law(block: Block) -> Any:
    if block.law == "DISCRETE":
        return block.values
    from scipy import stats

    start, end = block.values[:, 0].tolist()
    if start == end:
        return [start]
    if block.law == "NORMAL":
        return stats.norm(start, abs(end - start))
    return stats.uniform(min(start, end), abs(end - start))
