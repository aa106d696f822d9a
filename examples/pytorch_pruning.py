"""Tune a PyTorch training loop, and prune the trials that are going nowhere. Usage: pytorch_pruning.py [trials]

It needs torch.
"""

import sys

import optuna
import torch
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from torch import nn

from bmo_optuna import BMOPruner, BMOSampler

EPOCHS = 15
BATCH = 64

pixels, digits = load_digits(return_X_y=True)
X, X_valid, y, y_valid = train_test_split(torch.tensor(pixels / 16).float(), torch.tensor(digits), random_state=0)


def network(trial: optuna.Trial) -> nn.Module:
    width = trial.suggest_int("width", 8, 128, log=True)
    dropout = trial.suggest_float("dropout", 0, 0.6)
    return nn.Sequential(nn.Linear(64, width), nn.ReLU(), nn.Dropout(dropout), nn.Linear(width, 10))


def optimizer_for(model: nn.Module, trial: optuna.Trial) -> torch.optim.Optimizer:
    rate = trial.suggest_float("rate", 1e-4, 1, log=True)
    decay = trial.suggest_float("weight_decay", 1e-6, 0.1, log=True)
    if trial.suggest_categorical("optimizer", ["adamw", "sgd"]) == "adamw":
        return torch.optim.AdamW(model.parameters(), rate, weight_decay=decay)
    momentum = trial.suggest_float("momentum", 0, 0.99)  # The sampler learns that only SGD has this one.
    return torch.optim.SGD(model.parameters(), rate, momentum, weight_decay=decay)


def train_one_epoch(model: nn.Module, optimizer: torch.optim.Optimizer) -> None:
    model.train()
    for rows in torch.randperm(len(X)).split(BATCH):
        optimizer.zero_grad()
        nn.functional.cross_entropy(model(X[rows]), y[rows]).backward()
        optimizer.step()


def validation_loss(model: nn.Module) -> float:
    model.eval()
    with torch.no_grad():
        return nn.functional.cross_entropy(model(X_valid), y_valid).item()


def objective(trial: optuna.Trial) -> float:
    torch.manual_seed(trial.number)  # Each trial has its own initial weights and batches, so its loss is noisy.
    model = network(trial)
    optimizer = optimizer_for(model, trial)
    for epoch in range(EPOCHS):
        train_one_epoch(model, optimizer)
        loss = validation_loss(model)
        trial.report(loss, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=0)
study = optuna.create_study(sampler=sampler, pruner=BMOPruner())
study.optimize(objective, n_trials=int(sys.argv[1]) if sys.argv[1:] else 60, show_progress_bar=True)

pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
print(f"{len(pruned)} of {len(study.trials)} trials were pruned.")
print(f"Recommendation: {sampler.recommend(study)}")
