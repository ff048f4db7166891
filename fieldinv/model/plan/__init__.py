"""The plan, one file a table. Private but for what `fieldinv` exports."""

from fieldinv.model.plan.plan import Plan, load_plan

__all__ = ["Plan", "load_plan"]
