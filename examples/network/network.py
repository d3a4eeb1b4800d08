"""How much to order from three mills, when their yields and the demand are uncertain.

Orders are placed now. Once the yields and demands are known, flour goes from the mills through
two depots to four bakeries, and any shortfall is bought in. Needs `momentlp[cvxpy]`.
"""

import cvxpy as cp
import numpy as np

import momentlp as mlp

mills = ["North", "River", "Hill"]
depots = ["East depot", "West depot"]
bakeries = ["Ash", "Birch", "Cedar", "Elm"]
roads = [  # from, to, cost of a tonne, most tonnes
    ("North", "East depot", 4, 90),
    ("North", "West depot", 7, 60),
    ("River", "East depot", 6, 70),
    ("River", "West depot", 3, 80),
    ("Hill", "West depot", 5, 90),
    ("East depot", "Ash", 3, 70),
    ("East depot", "Birch", 4, 70),
    ("East depot", "Cedar", 8, 40),
    ("West depot", "Birch", 7, 40),
    ("West depot", "Cedar", 3, 70),
    ("West depot", "Elm", 4, 70),
]
starts, ends, freight, capacity = map(np.array, zip(*roads, strict=True))
grain_price = np.array([30, 27, 24])
shortfall_price = 110


def arriving(places):
    """Times the flows, what each place receives less what it sends."""
    return np.array([(ends == place) * 1.0 - (starts == place) for place in places])


# An ordinary CVXPY model, with a Parameter for each thing that is not known yet.
order = cp.Variable(len(mills), bounds=[0, 120], name="order")
flow = cp.Variable(len(roads), bounds=[0, capacity], name="flow")
shortfall = cp.Variable(len(bakeries), nonneg=True, name="shortfall")
yields = cp.Parameter(len(mills), name="yield")
demand = cp.Parameter(len(bakeries), name="demand")
model = cp.Problem(
    cp.Minimize(grain_price @ order + freight @ flow + shortfall_price * cp.sum(shortfall)),
    [
        -arriving(mills) @ flow <= cp.multiply(yields, order),
        arriving(depots) @ flow == 0,
        arriving(bakeries) @ flow + shortfall >= demand,
    ],
)

problem = mlp.from_cvxpy(model, first_stage=[order], uncertain=[yields, demand])
moments = mlp.Moments(
    lower=problem.stack_z({yields: [0.74, 0.66, 0.50], demand: [35, 45, 30, 40]}),
    upper=problem.stack_z({yields: [0.80, 0.82, 0.84], demand: [45, 60, 45, 50]}),
    mean=problem.stack_z({yields: [0.77, 0.75, 0.72], demand: [40, 52, 36, 45]}),
)
plan = mlp.solve(problem, moments)
print(f"{plan.status}, with an expected cost of {plan.objective:,.2f}")
for mill, tonnes in zip(mills, problem.value_of(order, plan), strict=True):
    print(f"  order {tonnes:6.1f} t of grain at {mill}")

print("After a poor harvest at Hill:")
outcome = {yields: [0.78, 0.74, 0.55], demand: [42, 55, 35, 48]}
for start, end, tonnes in zip(starts, ends, problem.value_of(flow, plan, outcome), strict=True):
    if tonnes > 0.05:
        print(f"  send {tonnes:7.1f} t from {start} to {end}")
print(f"  buy in {problem.value_of(shortfall, plan, outcome).sum():5.1f} t")
