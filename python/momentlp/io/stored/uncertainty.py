"""What is known of z, in a plan file."""

import warnings
from typing import Any

from momentlp.ambiguity.support.set import Support
from momentlp.ambiguity.wasserstein.ball import Wasserstein
from momentlp.io.stored.fields import Field, Json, write_matrix, write_number, write_numbers
from momentlp.model.ambiguity import Known
from momentlp.model.distributions import Discrete, Distribution, Independent, Scenarios
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments

# A file may name only these. Each has its mean in closed form, so no parameter can stall a load.
LAWS = (
    "bernoulli", "beta", "betabinom", "betaprime", "binom", "burr", "burr12", "chi", "chi2",
    "erlang", "expon", "f", "fisk", "gamma", "genextreme", "genpareto", "geom", "gumbel_l",
    "gumbel_r", "halfnorm", "hypergeom", "invgamma", "invgauss", "laplace", "logistic", "lognorm",
    "loguniform", "lomax", "maxwell", "nbinom", "norm", "pareto", "poisson", "powerlaw", "randint",
    "rayleigh", "skewnorm", "t", "trapezoid", "triang", "truncexpon", "truncnorm", "uniform",
    "weibull_max", "weibull_min",
)  # fmt: skip

_MOMENTS = ("lower", "upper", "mean", "variance")
_SUPPORT = ("lower", "upper", "center")
_BALL = ("lower", "upper", "scale")


def write_uncertainty(known: Known) -> Json:
    names = known.names and list(known.names)
    if isinstance(known, Moments | Support):
        polytope = known.polytope and {
            "M": write_matrix(Csc.from_scipy(known.polytope[0])),
            "g": write_numbers(known.polytope[1]),
        }
        if isinstance(known, Support):
            vectors = {key: write_numbers(getattr(known, key)) for key in _SUPPORT}
            cuts = {"polytope": polytope, "budget": known.budget and write_number(known.budget)}
            return {"kind": "support", "names": names, **vectors, **cuts}
        vectors = {key: write_numbers(getattr(known, key)) for key in _MOMENTS}
        if known.covariance is not None:
            vectors["covariance"] = known.covariance.tolist()
        return {"kind": "moments", "names": names, **vectors, "polytope": polytope}
    if isinstance(known, Wasserstein):
        rows = {"values": known.z.tolist(), "probabilities": known.probabilities.tolist()}
        size = {"radius": known.radius, "order": write_number(known.order)}
        vectors = {key: write_numbers(getattr(known, key)) for key in _BALL}
        return {"kind": "wasserstein", "names": names, **rows, **size, **vectors}
    assert isinstance(known, Distribution)
    blocks = [
        {"values": block.values.tolist(), "probabilities": block.probabilities.tolist()}
        if isinstance(block, Discrete)
        else _write_law(block.law, at)
        for at, block in enumerate(known._blocks)
    ]
    if isinstance(known, Scenarios):
        return {"kind": "scenarios", "names": names, **blocks[0]}
    return {"kind": "independent", "names": names, "blocks": blocks}


def read_uncertainty(field: Field) -> Known:
    kind = field["kind"].choice(("moments", "scenarios", "independent", "support", "wasserstein"))
    names = None if field.optional("names") is None else field["names"].texts()
    if kind == "scenarios":
        return Scenarios(*_read_outcomes(field), names=names)
    if kind == "wasserstein":
        z, probabilities = _read_outcomes(field)
        given: Json = {key: field[key].numbers(z.shape[1], infinite=True) for key in _BALL}
        given |= {key: field[key].number() for key in ("radius", "order")}
        return Wasserstein(z, **given, probabilities=probabilities, names=names)
    if kind == "independent":
        blocks = [
            (_read_law(block), None) if block.has("law") else _read_outcomes(block)
            for block in field["blocks"].items()
        ]
        with warnings.catch_warnings(action="ignore"):  # SciPy warns of wild parameters.
            try:
                return Independent([b[0] for b in blocks], [b[1] for b in blocks], names=names)
            except ArithmeticError:
                field["blocks"].refuse("laws whose means can be computed")
    m, polytope = len(field["center" if kind == "support" else "mean"].numbers()), None
    if cut := field.optional("polytope"):
        g = cut["g"].numbers()
        polytope = cut["M"].matrix(len(g), m).to_scipy(), g
    if kind == "support":
        given = {key: field[key].numbers(m, infinite=True) for key in _SUPPORT}
        budget = None if field.optional("budget") is None else field["budget"].number()
        return Support(**given, polytope=polytope, budget=budget, names=names)
    vectors: Json = {key: field[key].numbers(m, infinite=True) for key in _MOMENTS}
    if covariance := field.if_present("covariance"):
        vectors |= {"variance": None, "covariance": covariance.table()}
    return Moments(**vectors, polytope=polytope, names=names)


def _read_outcomes(field: Field) -> tuple[Any, Any]:
    values = field["values"].table()
    return values, field["probabilities"].numbers(len(values))


def _write_law(law: Any, block: int) -> Json:
    from scipy import stats

    family = getattr(law, "dist", law)
    name = getattr(family, "name", None)
    if name not in LAWS or type(family) is not type(getattr(stats, name)):
        raise InputError(
            f"values[{block}] follows {name or type(law).__name__!r}, which a plan file cannot "
            "hold. Solve on distribution.sample(n) or distribution.moments(), or use one of "
            f"scipy.stats' {', '.join(LAWS)}."
        )
    positional = zip(_parameter_names(family), getattr(law, "args", ()), strict=False)
    parameters = dict(positional) | getattr(law, "kwds", {})
    return {"law": name, "parameters": {key: write_number(v) for key, v in parameters.items()}}


def _read_law(field: Field) -> Any:
    from scipy import stats

    family = getattr(stats, field["law"].choice(LAWS))
    try:
        return family(**field["parameters"].numbers_by_name())
    except (TypeError, ArithmeticError):
        field["parameters"].refuse(f"those of {family.name}: {', '.join(_parameter_names(family))}")


def _parameter_names(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *["scale"] * hasattr(family, "pdf")]
