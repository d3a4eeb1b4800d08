"""Rewrite a CVXPY model so that it is affine in its variables and its z together.

Each uncertain Parameter becomes a variable, and so does each product of z with a decision. One
compilation then gives every coefficient, however many z there are.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import MulExpression
from scipy.sparse import eye_array, kron

from momentlp.io.phrases import quoted
from momentlp.model.errors import InputError


class Lifted(NamedTuple):
    expression: Any
    has_decision: bool = False
    has_z: bool = False


class Product(NamedTuple):
    """`variable` stands for `left` times `right`, of which one holds z and the other decisions."""

    variable: Any
    left: Any
    right: Any
    z_on_left: bool
    elementwise: bool


class Lifter:
    """Works on copies, so the user's variables and parameters keep their values."""

    def __init__(self, variables: list[Any], uncertain: list[Any]) -> None:
        self.decisions = [cp.Variable(variable.shape) for variable in variables]
        self.z = [cp.Variable(parameter.shape) for parameter in uncertain]
        self.products: list[Product] = []
        self._leaves = {
            leaf.id: Lifted(copy, isinstance(leaf, cp.Variable), isinstance(leaf, cp.Parameter))
            for leaf, copy in zip(variables + uncertain, self.decisions + self.z, strict=True)
        }
        # Each node is kept alive with its result, so that Python cannot reuse its id.
        self._done: dict[int, tuple[Any, Lifted]] = {}

    def lift(self, root: Any, place: str) -> Any:
        """`place` names the objective or a constraint, for errors."""
        # No recursion: a sum built up in a loop can be thousands of levels deep.
        stack = [root]
        while stack:
            node = stack.pop()
            if id(node) in self._done:
                continue
            waiting = [arg for arg in node.args if id(arg) not in self._done]
            if waiting:
                stack += [node, *waiting]
            else:
                args = [self._done[id(arg)][1] for arg in node.args]
                self._done[id(node)] = node, self._lift_node(node, args, place)
        lifted = self._done[id(root)][1]
        return lifted.expression if _varies(lifted) else _constant(root, place)

    def _lift_node(self, node: Any, args: list[Lifted], place: str) -> Lifted:
        if isinstance(node, cp.Variable | cp.Parameter) and node.id in self._leaves:
            return self._leaves[node.id]
        if not any(map(_varies, args)):
            return Lifted(node)
        if node.is_complex() or any(arg.is_complex() for arg in node.args):
            raise InputError(f"{place} has complex numbers; write its real parts out.")
        parts = [
            arg.expression if _varies(arg) else _constant(arg.expression, place) for arg in args
        ]
        if isinstance(node, cp.cumsum):
            lifted = _cumulative_sum(parts[0], node)
        elif isinstance(node, cp.multiply | MulExpression) and all(map(_varies, args)):
            lifted = self._product(node, args, place)
        else:
            try:
                lifted = node.copy(parts)
            except ValueError:  # Such as kron, which takes a Parameter but not a second variable.
                raise InputError(
                    f"{place} multiplies z by a variable with {type(node).__name__}, in "
                    f"{quoted(str(node))}. Write that product with @ or cvxpy.multiply."
                ) from None
            if not lifted.is_affine():
                raise _not_affine(node, place, type(node).__name__.replace("DivExpression", "/"))
        return Lifted(lifted, any(a.has_decision for a in args), any(a.has_z for a in args))

    def _product(self, node: Any, args: list[Lifted], place: str) -> Any:
        left, right = args
        if left.has_decision and right.has_decision:
            raise _not_affine(node, place, "a product of variables")
        if left.has_z and right.has_z:
            raise _not_affine(node, place, "a product of uncertain parameters")
        elementwise = isinstance(node, cp.multiply)
        if not elementwise and max(left.expression.ndim, right.expression.ndim) > 2:
            raise InputError(
                f"{place} multiplies a stack of uncertain matrices with @; use one at a time."
            )
        variable = cp.Variable(node.shape)
        self.products.append(
            Product(variable, left.expression, right.expression, left.has_z, elementwise)
        )
        return variable


def _varies(lifted: Lifted) -> bool:
    return lifted.has_decision or lifted.has_z


def _constant(node: Any, place: str) -> Any:
    if isinstance(node, cp.Constant):
        return node
    for parameter in node.parameters():
        if parameter.value is None:
            raise InputError(
                f"The parameter {parameter.name()!r} in {place[0].lower()}{place[1:]} has no "
                "value. Set its .value, or list it in uncertain."
            )
    return cp.Constant(node.value)


def _cumulative_sum(summed: Any, node: Any) -> Any:
    """CVXPY would give cumsum variables of its own, which belong to neither stage."""
    shape, axis = (summed.shape, node.axis) if node.axis is not None else ((summed.size,), 0)
    if not shape:
        return cp.reshape(summed, node.shape, order="C")
    axis %= len(shape)
    before, after = (int(np.prod(part)) for part in (shape[:axis], shape[axis + 1 :]))
    sums = kron(kron(eye_array(before), np.tri(shape[axis])), eye_array(after), format="csc")
    return cp.reshape(sums @ cp.vec(summed, order="C"), node.shape, order="C")


def _not_affine(node: Any, place: str, operation: str) -> InputError:
    return InputError(
        f"{place} is not affine: it has {operation} in {quoted(str(node))}. from_cvxpy takes a "
        "linear program whose coefficients are affine in z. Write a maximum or an absolute value "
        "with a variable and inequalities, and give any other function of z its own Parameter."
    )
