"""Section 7 of the paper, and its 2 log(1/x) example. Usage: paper_experiment.py [arms] [runs]

The defaults, 10,000 arms and 10 runs, take up to half an hour. It saves paper_experiment.png, which needs matplotlib.
The paper gives no noise or domain: here they are uniform within 0.1, and [-5, 5]^2.
"""

import sys
from collections.abc import Callable

import numpy as np
from matplotlib import pyplot

from bmo_optuna import Bandit, GuidedZooming, Partitioning, Zooming, delta_regret, f_delta

ARMS = int(sys.argv[1]) if sys.argv[1:] else 10_000
RUNS = int(sys.argv[2]) if sys.argv[2:] else 10
DELTA, NOISE = 0.01, 0.1
Reward = Callable[[np.ndarray], float]


def himmelblau(arm: np.ndarray) -> float:
    x, y = 10 * arm - 5
    return 10 - ((x * x + y - 11) ** 2 + (x + y * y - 7) ** 2) / 89


def styblinski_tang(arm: np.ndarray) -> float:
    return 10 - (sum(x**4 - 16 * x * x + 5 * x for x in 10 * arm - 5) / 2 + 78.3324) / 32.83324


def logarithm(arm: np.ndarray) -> float:
    return -2 * np.log(max(arm[0], 1e-300))


def play(name: str, reward: Reward, dim: int, seed: int) -> list[float]:
    """The noise-free reward of each arm."""
    rng = np.random.default_rng([seed, 1])
    if name == "random":
        return [reward(arm) for arm in rng.random((ARMS, dim))]
    algorithms: dict[str, Partitioning | Zooming | GuidedZooming] = {
        "Partitioning": Partitioning(horizon=ARMS, epsilon=0.01, eta=0.001, noise_bound=NOISE),
        "Zooming": Zooming(horizon=ARMS // 2**dim, epsilon=0.01, eta=0.001, alpha=1, noise_bound=NOISE),
        "default": GuidedZooming(),
    }
    bandit, rewards = Bandit(dim, algorithms[name], seed), []
    for _ in range(ARMS):
        arm = bandit.ask()
        rewards.append(reward(arm))
        bandit.tell(arm, rewards[-1] + rng.uniform(-NOISE, NOISE))
    return rewards


figure, panels = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")
steps = np.arange(1, ARMS + 1)
for ax, reward, dim in zip(panels, (himmelblau, styblinski_tang, logarithm), (2, 2, 1), strict=True):
    level = f_delta(reward, dim, DELTA)
    for colour, name in enumerate(("random", "Partitioning", "Zooming", "default")):
        rewards = np.array([play(name, reward, dim, seed) for seed in range(RUNS)])
        regrets = [("delta-regret", "-", delta_regret(level, rewards))]
        if reward is not logarithm:  # That has no maximum, so it has only a delta-regret.
            regrets.append(("regret", "--", 10 - rewards))
        for kind, line, regret in regrets:
            averages = regret.cumsum(axis=1) / steps
            mean, sd = averages.mean(axis=0), averages.std(axis=0)
            ax.plot(steps, mean, line, color=f"C{colour}", label=f"{name}, {kind}")
            ax.fill_between(steps, mean - sd, mean + sd, color=f"C{colour}", alpha=0.15, linewidth=0)
            print(f"{reward.__name__:16} {name:13} {kind:13} {mean[-1]:.3f} an arm", flush=True)
    ax.set(title=reward.__name__, xlabel="arms", ylabel="mean so far", ylim=(0, 9 if reward is logarithm else 3))
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
figure.savefig("paper_experiment.png")
