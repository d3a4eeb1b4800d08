"""Deep equality of solutions and their parts, which have no == of their own."""

import numpy as np
from scipy import sparse

# Problem caches these when they are first read.
_CACHES = {"x_names", "y_names", "z_names", "row_names", "x_constraint_names"}


def assert_same(a, b, path="solution"):
    if sparse.issparse(a):
        assert_same(a.toarray(), b.toarray(), path)
    elif isinstance(a, np.ndarray):
        # Probabilities are divided by their sum again, which can move their last digit.
        rtol = 1e-15 if "probabilities" in path or "_blocks" in path else 0
        assert (a.shape, a.dtype) == (b.shape, b.dtype), path
        np.testing.assert_allclose(a, b, rtol=rtol, err_msg=path)
    elif isinstance(a, dict):
        assert a.keys() == b.keys(), path
        for key in a:
            assert_same(a[key], b[key], f"{path}.{key}")
    elif isinstance(a, tuple | list):
        assert len(a) == len(b), path
        for at, (one, other) in enumerate(zip(a, b, strict=True)):
            assert_same(one, other, f"{path}[{at}]")
    elif hasattr(a, "ppf"):
        assert_same(a.ppf([0.1, 0.5, 0.9]), b.ppf([0.1, 0.5, 0.9]), path)
    elif hasattr(a, "__dict__") and not isinstance(a, str):
        assert type(a) is type(b), path
        ours, theirs = ({k: v for k, v in vars(o).items() if k not in _CACHES} for o in (a, b))
        assert_same(ours, theirs, path)
    else:
        assert a == b or (a != a and b != b), path
