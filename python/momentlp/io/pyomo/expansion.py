"""Multiply a Pyomo expression out into terms of the form value * variable * z."""

from numbers import Real
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr as nodes
from pyomo.core import value as evaluate

from momentlp.io.phrases import quoted
from momentlp.model.errors import InputError

# A polynomial maps (column + 1) + (j + 1) * Z_UNIT to a value. So the key of the constant is 0,
# and the key of a product is the sum of its factors' keys.
Polynomial = dict[int, float]
Z_UNIT = 2**32


class Unusable(InputError):
    """What is wrong with an expression. The caller says where it stands."""


class Expander(nodes.StreamBasedExpressionVisitor):
    """`walk_expression` gives a Polynomial, which must not be changed, as it may be shared.

    Pyomo's own linear form would replace each parameter by its value.
    """

    def __init__(self, x: list[Any], z: list[Any]) -> None:
        super().__init__()
        # The columns: x, then the other variables in the order that they are met.
        self.variables = list(x)
        # Variables, z and named expressions, by id. A fixed variable is a constant.
        self._known: dict[int, Polynomial] = {
            id(variable): {at: 1.0} for at, variable in enumerate(x, 1) if not variable.fixed
        }
        self._known |= {id(p): {at * Z_UNIT: 1.0} for at, p in enumerate(z, 1) if p is not None}

    def initializeWalker(self, root: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, root, 0)

    def beforeChild(self, parent: Any, node: Any, position: int) -> tuple[bool, Any]:
        """(whether to descend, or else the node's polynomial)."""
        if node.__class__ is nodes.LinearExpression:
            polynomial = self._linear(node.args)
        elif node.__class__ is nodes.MonomialTermExpression:
            polynomial = self._linear([node])
        else:
            polynomial = self._leaf(node)
        return polynomial is None, polynomial

    def exitNode(self, node: Any, args: list[Polynomial]) -> Polynomial:
        if isinstance(node, nodes.SumExpression):
            total: Polynomial = {}
            for arg in args:
                for key, value in arg.items():
                    total[key] = total.get(key, 0.0) + value
            return total
        if isinstance(node, nodes.ProductExpression):
            return _product(node, *args)
        if isinstance(node, nodes.NegationExpression):
            return _product(node, {0: -1.0}, args[0])
        if node.is_named_expression_type():
            self._known[id(node)] = args[0]
            return args[0]
        return _other_operation(node, args)

    def _leaf(self, node: Any) -> Polynomial | None:
        """None for a node that is yet to be expanded."""
        if node.__class__ in native_numeric_types:
            return {0: float(node)}
        if id(node) in self._known:
            return self._known[id(node)]
        if not hasattr(node, "is_expression_type"):
            raise Unusable(f"holds {node!r} in place of a number or an expression")
        if node.is_expression_type():
            return None
        if node.is_variable_type() and not node.fixed:
            self.variables.append(node)
            return self._known.setdefault(id(node), {len(self.variables): 1.0})
        if (value := node(exception=False)) is None:
            cure = "" if node.is_variable_type() else ", or list it in uncertain"
            raise Unusable(f"holds {node.name!r}, which has no value. Give it one{cure}")
        if value.__class__ not in native_numeric_types and not isinstance(value, Real):
            raise Unusable(f"holds {node.name!r}, whose value is no number. Use an Expression")
        return {0: float(value)}

    def _linear(self, terms: list[Any]) -> Polynomial | None:
        """A shortcut for the usual sum of numbers or parameters times variables, or else None."""
        total: Polynomial = {}
        for term in terms:
            factor, term = (
                term.args if term.__class__ is nodes.MonomialTermExpression else (1, term)
            )
            if (left := self._leaf(factor)) is None or (right := self._leaf(term)) is None:
                return None
            for key, value in left.items():
                for other, scale in right.items():
                    total[key + other] = total.get(key + other, 0.0) + value * scale
        return total


def _product(node: Any, left: Polynomial, right: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for key, value in left.items():
        for other, factor in right.items():
            if not (value and factor):
                continue
            if key % Z_UNIT and other % Z_UNIT:
                raise _not_linear(node, "a product of variables")
            if key >= Z_UNIT and other >= Z_UNIT:
                raise _not_linear(node, "a product of uncertain parameters")
            total[key + other] = total.get(key + other, 0.0) + value * factor
    return total


def _other_operation(node: Any, args: list[Polynomial]) -> Polynomial:
    """Any operation is linear if enough of its arguments are constant."""
    numbers = [constant(arg) for arg in args]
    try:
        if None not in numbers:
            return {0: float(evaluate(node.create_node_with_local_data(tuple(numbers))))}
        if isinstance(node, nodes.DivisionExpression) and numbers[1] is not None:
            return _product(node, {0: 1 / numbers[1]}, args[0])
    except (ArithmeticError, TypeError, ValueError) as error:
        raise Unusable(f"has no value at {quoted(str(node))}: {error}") from None
    if isinstance(node, nodes.PowExpression) and numbers[1] in (0, 1):
        return args[0] if numbers[1] else {0: 1.0}
    if isinstance(node, nodes.Expr_ifExpression) and numbers[0] is not None:
        return args[1 if numbers[0] else 2]
    name = node.getname()
    raise _not_linear(node, {"div": "a division", "pow": "a power"}.get(name, name))


def constant(polynomial: Polynomial) -> float | None:
    """None if it depends on a variable or on z."""
    varies = any(key and value for key, value in polynomial.items())
    return None if varies else polynomial.get(0, 0.0)


def _not_linear(node: Any, operation: str) -> Unusable:
    return Unusable(
        f"is not linear: it has {operation} in {quoted(str(node))}. from_pyomo takes a linear "
        "program whose coefficients are affine in z. Write a maximum or an absolute value with a "
        "variable and inequalities, and give any other function of z its own Param"
    )
