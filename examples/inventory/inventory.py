"""Plan production for 24 periods, with each decision made before that period's demand is known."""

import numpy as np

import momentlp as mlp

problem, moments, history = mlp.examples.production_planning(24)
plan = mlp.solve(problem, moments)
hindsight = mlp.solve(problem.with_sees(None), moments)
print(f"A plan that can be followed costs {plan.objective:,.0f} ({plan.status}).")
print(f"One that knew all demand in advance would cost {hindsight.objective:,.0f}.")
print("Contracts:", {name: round(value) for name, value in plan.decisions.items()})

# Five periods have passed. The rule gives every decision that these demands allow.
so_far = dict(zip(problem.z_names[:5], history.z[0, :5], strict=True))
decided = dict(zip(problem.y_names, plan.rule(so_far), strict=True))
print("Make in period 6:", [round(decided[f"make[6,{factory}]"]) for factory in (1, 2, 3)])
print("Decisions that must wait:", np.isnan([*decided.values()]).sum())
