"""Hugging Face's `Trainer` and Lightning, on a tiny regression."""

import lightning
import optuna
import pytest
import torch
from optuna.trial import TrialState
from torch.utils.data import DataLoader
from transformers import Trainer, TrainingArguments

from bmo_optuna import BMOPruner, BMOSampler
from bmo_optuna.core.plays.results import results_of

pytestmark = pytest.mark.slow
NOISE = 0.01  # The variance that no model can explain. An untrained one's loss is about 4.


def rows(count, seed):
    generator = torch.Generator().manual_seed(seed)
    x = torch.randn(count, 4, generator=generator)
    labels = x.sum(dim=1) + NOISE**0.5 * torch.randn(count, generator=generator)
    return [{"x": each, "labels": label} for each, label in zip(x, labels, strict=True)]


class Regression(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.weights = torch.nn.Parameter(torch.zeros(4))

    def forward(self, x, labels):
        return {"loss": (x @ self.weights - labels).square().mean()}


def check(study):
    """Some trials were pruned, no other counts as stopped, and the answer is good."""
    pruned = {trial.number for trial in study.trials if trial.state == TrialState.PRUNED}
    results = results_of(BMOSampler()._report(study).search.record)[0]
    assert len(pruned) >= 3
    assert set(results.numbers[results.stopped]) == pruned
    answer = BMOSampler().recommend(study)
    assert study.trials[answer.trial].value < 1.5 * NOISE
    assert "short_trials" not in str(answer)


@pytest.mark.parametrize(
    "evaluation",
    [{"eval_strategy": "epoch"}, {"eval_strategy": "steps", "eval_steps": 4, "eval_on_start": True}],
    ids=["by epoch", "by steps"],
)
def test_hugging_faces_search_with_tuned_batches_and_epochs(evaluation, recipe):
    def hp_space(trial):
        return {
            "learning_rate": trial.suggest_float("learning_rate", 1e-3, 3, log=True),
            "num_train_epochs": trial.suggest_int("num_train_epochs", 4, 8),
            "per_device_train_batch_size": trial.suggest_categorical("per_device_train_batch_size", [8, 16, 32]),
        }

    quiet = {"report_to": "none", "save_strategy": "no", "logging_strategy": "no", "disable_tqdm": True}
    arguments = TrainingArguments("out", use_cpu=True, per_device_eval_batch_size=64, **quiet, **evaluation)
    trainer = Trainer(
        model_init=lambda: Regression(), args=arguments, train_dataset=rows(120, 0), eval_dataset=rows(64, 1)
    )
    exec(recipe("Hugging Face"), {"trainer": trainer, "hp_space": hp_space})
    study = optuna.load_study(study_name="net", storage="sqlite:///trainer.db")
    assert len({trial.last_step for trial in study.trials if trial.state == TrialState.COMPLETE}) > 2
    check(study)


class Module(lightning.LightningModule):
    def __init__(self, trial):
        super().__init__()
        self.model, self.rate = Regression(), trial.suggest_float("rate", 1e-4, 0.5, log=True)

    def training_step(self, batch):
        return self.model(**batch)["loss"]

    def validation_step(self, batch):
        self.log("val_loss", self.model(**batch)["loss"], batch_size=64)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), self.rate)


def loaders():
    return {"training_loader": DataLoader(rows(120, 0), 20), "validation_loader": DataLoader(rows(64, 1), 64)}


def test_lightning_with_optunas_callback(recipe):
    exec(recipe("Lightning"), made := {"model_of": Module, **loaders()})
    check(made["study"])


def test_lightning_with_a_hook_that_reports_the_sanity_check_and_an_objective_that_returns_the_best_epoch():
    class Reporting(lightning.Callback):
        def __init__(self, trial):
            self.trial, self.losses = trial, []

        def on_validation_end(self, trainer, module):
            self.losses.append(trainer.callback_metrics["val_loss"].item())
            self.trial.report(self.losses[-1], len(self.losses) - 1)
            if self.trial.should_prune():
                raise optuna.TrialPruned

    def objective(trial):
        hook = Reporting(trial)
        trainer = lightning.Trainer(max_epochs=8, callbacks=[hook], logger=False, enable_checkpointing=False)
        trainer.fit(Module(trial), *loaders().values())
        return min(hook.losses)

    study = optuna.create_study(sampler=BMOSampler(0), pruner=BMOPruner())
    study.optimize(objective, 20)
    assert all(trial.intermediate_values[0] > 100 * NOISE for trial in study.trials)
    check(study)
