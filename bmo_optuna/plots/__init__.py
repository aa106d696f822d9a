"""Pictures of a run. They need matplotlib, which the `plot` extra brings."""

from bmo_optuna.plots.effects import plot_effects
from bmo_optuna.plots.figures import plot_front, plot_progress, plot_tree
from bmo_optuna.plots.pieces import plot_pieces

__all__ = ["plot_effects", "plot_front", "plot_pieces", "plot_progress", "plot_tree"]
