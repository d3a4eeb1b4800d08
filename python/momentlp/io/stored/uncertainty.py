"""What is known of z, in a plan file."""

import warnings
from typing import Any

from momentlp.ambiguity.support.set import Support
from momentlp.ambiguity.wasserstein.ball import Wasserstein
from momentlp.io.stored.fields import Field, Json, attributes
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
    def start(kind: str, *keys: str) -> Json:
        return {"kind": kind, **attributes(known, "names", *keys)}

    if isinstance(known, Moments | Support):
        cuts = known.polytope and {"M": Csc.from_scipy(known.polytope[0]), "g": known.polytope[1]}
        if isinstance(known, Support):
            return start("support", *_SUPPORT) | {"polytope": cuts, "budget": known.budget}
        covariance = {} if known.covariance is None else {"covariance": known.covariance}
        return start("moments", *_MOMENTS) | covariance | {"polytope": cuts}
    if isinstance(known, Wasserstein):
        rows = {"values": known.z, "probabilities": known.probabilities}
        size = {"radius": known.radius, "order": float(known.order)}
        return start("wasserstein") | rows | size | attributes(known, *_BALL)
    assert isinstance(known, Distribution)
    blocks = [
        attributes(block, "values", "probabilities")
        if isinstance(block, Discrete)
        else _write_law(block.law, at)
        for at, block in enumerate(known._blocks)
    ]
    if isinstance(known, Scenarios):
        return start("scenarios") | blocks[0]
    return start("independent") | {"blocks": blocks}


def read_uncertainty(field: Field) -> Known:
    kind = field["kind"].choice(("moments", "scenarios", "independent", "support", "wasserstein"))
    names = field["names"].optional(tuple[str, ...])
    if kind == "scenarios":
        return Scenarios(*_read_outcomes(field), names=names)
    if kind == "wasserstein":
        z, probabilities = _read_outcomes(field)
        given: Json = {key: field[key].numbers(z.shape[1], infinite=True) for key in _BALL}
        given |= {key: field[key].read(float) for key in ("radius", "order")}
        return Wasserstein(z, **given, probabilities=probabilities, names=names)
    if kind == "independent":
        blocks = [
            (_read_law(block), None) if block.get("law") else _read_outcomes(block)
            for block in field["blocks"].items()
        ]
        with warnings.catch_warnings(action="ignore"):  # SciPy warns of wild parameters.
            try:
                return Independent([b[0] for b in blocks], [b[1] for b in blocks], names=names)
            except ArithmeticError:
                field["blocks"].refuse("laws whose means can be computed")
    m, polytope = len(field["center" if kind == "support" else "mean"].numbers()), None
    if cut := field["polytope"]:
        g = cut["g"].numbers()
        polytope = cut["M"].matrix(len(g), m).to_scipy(), g
    if kind == "support":
        given = {key: field[key].numbers(m, infinite=True) for key in _SUPPORT}
        budget = field["budget"].optional(float)
        return Support(**given, polytope=polytope, budget=budget, names=names)
    vectors: Json = {key: field[key].numbers(m, infinite=True) for key in _MOMENTS}
    if covariance := field.get("covariance"):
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
    return {"law": name, "parameters": {key: float(v) for key, v in parameters.items()}}


def _read_law(field: Field) -> Any:
    from scipy import stats

    family = getattr(stats, field["law"].choice(LAWS))
    try:
        return family(**field["parameters"].read(dict[str, float]))
    except (TypeError, ArithmeticError):
        field["parameters"].refuse(f"those of {family.name}: {', '.join(_parameter_names(family))}")


def _parameter_names(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *["scale"] * hasattr(family, "pdf")]
