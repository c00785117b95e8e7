"""CDMDE: differential evolution with a Cauchy perturbation, a dual mutation strategy and a centre crossover."""

from ._minimize import minimize

__all__ = ["minimize"]
