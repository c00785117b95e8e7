"""Solve a bundled case and write its report."""

import eld_dispatch as eld

result = eld.solve(eld.load_case("38unit"), seed=1)
print(f"{result.status}: {result.cost:,.2f} $/h")
print(result.units[["unit", "p_mw", "incremental_cost", "binding"]].head())
result.to_excel("38unit_dispatch.xlsx")
