"""How many papers to order, when only the range, mean and spread of the demand are known.

A paper costs 1 and sells for 4. The linear rule cannot use the spread, and earns little more than a
third of what is possible. The piecewise and exact rules reach the optimum that Scarf derived.
"""

import math

import momentlp as mlp

COST, PRICE = 1, 4
MEAN, STD = 100, 20

problem = mlp.Problem(
    c=[-COST],
    d=[PRICE],
    maximize=True,
    A=[[-1], [0]],  # sold - ordered <= 0
    D=[[1], [1]],  # sold <= demand
    b_z=[[0], [1]],
    sense="<=",
    x_names=["ordered"],
    y_names=["sold"],
    z_names=["demand"],
)
demand = mlp.Moments(lower=0, upper=300, mean=MEAN, std=STD)

print("rule        order   worst expected profit   sold if demand is 90")
for rule in ("linear", "piecewise", "exact"):
    solution = mlp.solve(problem, demand, rule=rule)
    order, sold = solution.decisions["ordered"], solution.rule([90])[0]
    print(f"{rule:9} {order:7.2f} {solution.objective:23.2f} {sold:22.2f}")

margin = PRICE - COST
order = MEAN + STD / 2 * (math.sqrt(margin / COST) - math.sqrt(COST / margin))
profit = margin * MEAN - STD * math.sqrt(margin * COST)
print(f"{'Scarf':9} {order:7.2f} {profit:23.2f}")
