import tracemalloc
from collections import deque

import numpy as np
import pytest
from scipy import stats

import momentlp as mlp
from momentlp._core import scenarios as core
from momentlp.examples import example_1, example_3, steel_family
from momentlp.model.distributions import Discrete
from support.extensive_lp import all_scenarios, data_at, random_classical_case


def joined(blocks, field):
    return np.concatenate([getattr(block, field) for block in blocks])


@pytest.mark.parametrize("seed", range(40))
def test_blocks_are_the_rows_of_the_extensive_form(seed):
    problem, distribution = random_classical_case(seed)
    z, probabilities = all_scenarios(distribution)
    start, size = seed % 3 * (len(z) // 3), (1, 5, 17, 100)[seed % 4]
    blocks = list(mlp.scenario_blocks(problem, distribution, size, start=start))
    assert [block.start for block in blocks] == list(range(start, len(z), size))
    assert np.array_equal(joined(blocks, "z"), z[start:])
    assert joined(blocks, "probabilities") == pytest.approx(probabilities[start:])
    for block in blocks:
        A, b, d = zip(*(data_at(problem, point) for point in block.z), strict=True)
        assert np.allclose(block.A.toarray(), np.vstack(A))
        assert np.allclose(block.b, b)
        assert np.allclose(block.d, d)
        assert np.array_equal(block.D.toarray(), np.kron(np.eye(len(block)), problem.D.toarray()))


@pytest.mark.parametrize(("size", "start"), [(1, 1200), (77, 0), (500, 333), (5000, 1)])
def test_no_value_depends_on_the_size_or_the_start(size, start):
    rng = np.random.default_rng(0)
    problem = mlp.Problem([1], [1], D=np.ones((9, 1)), b_z=np.triu(rng.random((9, 7))))
    shapes = [(3, 1), (7, 2), (1, 1), (13, 1), (5, 1), (1, 1)]
    distribution = mlp.Independent([rng.random(shape) for shape in shapes])
    (whole,) = mlp.scenario_blocks(problem, distribution)
    assert np.allclose(whole.b, all_scenarios(distribution)[0] @ problem.b_z.T)
    blocks = list(mlp.scenario_blocks(problem, distribution, size, start=start))
    for field in ("z", "b", "probabilities"):
        assert np.array_equal(joined(blocks, field), getattr(whole, field)[start:])


def test_scenarios_are_numbered_beyond_64_bits():
    problem, _, distribution = steel_family(100)
    values = np.array(distribution.values)
    start = 4**99 - 2
    (block,) = mlp.scenario_blocks(problem, distribution, 9, start=start, stop=start + 4)
    for number, z in enumerate(block.z, start):
        digits = [int(digit) for digit in np.base_repr(number, 4).zfill(100)]
        assert np.array_equal(z, values[np.arange(100), digits])
    assert block.probabilities.tolist() == [4.0**-100] * 4
    last = mlp.scenario_blocks(problem, distribution, 2, start=4**100 - 3)
    assert [len(block) for block in last] == [2, 1]


def test_a_sample_is_the_distributions_own_from_any_start():
    problem = example_1().problem
    distribution = mlp.Independent([stats.norm(23, 2), [8, 10]])
    blocks = list(mlp.scenario_blocks(problem, distribution, 7, start=13, samples=50, seed=4))
    assert np.array_equal(joined(blocks, "z"), distribution.sample(50, 4).z[13:])
    assert np.array_equal(joined(blocks, "b")[:, :2], joined(blocks, "z"))
    assert set(joined(blocks, "probabilities")) == {1 / 50}
    assert len(next(mlp.scenario_blocks(problem, distribution, 7, start=2**70, samples=2**80))) == 7


def test_memory_does_not_grow_with_the_scenarios():
    problem, _, distribution = example_3()
    peaks = []
    for stop in (3000, 3000, 300_000):
        tracemalloc.start()
        deque(mlp.scenario_blocks(problem, distribution, 1000, stop=stop), maxlen=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_what_blocks_share_cannot_be_changed():
    problem, _, distribution = example_1()
    block = next(mlp.scenario_blocks(problem, distribution, 2))
    for shared in (block.A.data, block.D.data, block.d):
        with pytest.raises(ValueError, match="read-only"):
            shared[0] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": 0}, "size is 0"),
        ({"size": 10**12}, "smaller size"),
        ({"start": -1}, "start is -1"),
        ({"start": 4**30 + 1}, "numbered from 0"),
        ({"samples": 2.5}, "samples is 2.5"),
        ({"samples": 5, "seed": None}, "seed is None"),
    ],
)
def test_bad_arguments_are_refused_before_the_first_block(arguments, message):
    problem, _, distribution = steel_family(30)
    with pytest.raises(mlp.InputError, match=message):
        mlp.scenario_blocks(problem, distribution, **arguments)


def test_the_core_refuses_arrays_that_do_not_fit_together():
    data = example_1().problem._data
    stages, pair = core.Stages(data), Discrete(np.ones((2, 1)), np.ones(2))
    for call in (
        lambda: stages.at(np.ones((2, 3))),
        lambda: stages.extensive_matrix(np.ones(2)),
        lambda: stages.product(core.Product([]), [], 1),
        lambda: stages.product(core.Product([pair]), [0], 1),
        lambda: stages.product(core.Product([pair, pair]), [0], 1),
        lambda: stages.product(core.Product([pair, pair]), [0, 2], 1),
        lambda: stages.product(
            core.Product([pair, pair._replace(probabilities=np.ones(1))]), [0, 0], 1
        ),
        lambda: stages.product(core.Product([pair, pair]), [0, 0], 2**40),
        lambda: core.block_diagonal(data.D, 2**30),
        lambda: core.block_diagonal(data.D._replace(indices=data.D.indices + 9), 1),
    ):
        with pytest.raises(ValueError, match=r"need|must|2\^31|matrix"):
            call()
