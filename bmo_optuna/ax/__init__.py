"""Our search as a generation strategy for Ax's `Client`. Import this module before loading a client that uses it."""

try:
    import ax  # noqa: F401
except ImportError as error:
    raise ImportError("bmo_optuna.ax needs Ax. Install our extra: bmo-optuna[ax].") from error

from bmo_optuna.ax.node import BMONode, bmo_strategy, pareto_front

__all__ = ["BMONode", "bmo_strategy", "pareto_front"]
