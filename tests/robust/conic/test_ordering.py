import numpy as np
import pytest

import momentlp as mlp
from momentlp.engine.standard import standardise_on
from momentlp.engine.task import Task
from momentlp.robust.conic.assembly import BYTES_TO_BUILD, assemble, condense, form_data
from momentlp.robust.conic.solve import with_bounds_factored_last


def test_the_bounds_become_dense_rows_of_the_same_matrix():
    problem, moments, _ = mlp.examples.steel_family(30)
    data, family = form_data(Task(problem, moments), standardise_on(problem._data, moments))
    program, _ = condense(assemble(data, family, BYTES_TO_BUILD).program)
    G = with_bounds_factored_last(program, data).G
    assert (G.to_scipy() != program.G.to_scipy()).nnz == 0
    assert (np.bincount(G.indices) > 10 * np.sqrt(sum(G.shape))).nonzero()[0].tolist() == [0, 1, 2]
    conic = mlp.solve(problem, moments, method="socp")
    assert (conic.status, conic.method) == ("optimal", "socp")
    assert conic.objective == pytest.approx(mlp.solve(problem, moments).objective)
