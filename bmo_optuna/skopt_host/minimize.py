"""`bmo_minimize`."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from skopt.callbacks import VerboseCallback, check_callback
from skopt.utils import eval_callbacks

from bmo_optuna.algorithms import Algorithm
from bmo_optuna.inputs.checks import shown, whole_number
from bmo_optuna.skopt_host.arguments import PER_SECOND, check_surrogate_arguments, warn_of_unused
from bmo_optuna.skopt_host.optimizer import Optimizer
from bmo_optuna.skopt_host.result import Result
from bmo_optuna.skopt_host.space import Constraint, is_sequence


def bmo_minimize(
    func: Callable[..., Any],
    dimensions: Any,
    base_estimator: Any = None,
    n_calls: int = 100,
    n_random_starts: int | None = None,
    n_initial_points: int | None = None,
    initial_point_generator: Any = "random",
    acq_func: str = "gp_hedge",
    acq_optimizer: str = "lbfgs",
    x0: Any = None,
    y0: Any = None,
    random_state: Any = None,
    verbose: bool = False,
    callback: Any = None,
    n_points: int = 10000,
    n_restarts_optimizer: int = 5,
    xi: float = 0.01,
    kappa: float = 1.96,
    noise: Any = "gaussian",
    n_jobs: int | None = 1,
    model_queue_size: int | None = None,
    space_constraint: Constraint | None = None,
    *,
    algorithm: Algorithm | None = None,
    priors: Mapping[Any, Any] | None = None,
    source_trials: Any = None,
    instances: Any = None,
) -> Result:
    """Minimise a function in `n_calls` evaluations, with the interface of `skopt.gp_minimize`.

    An exception that ends the run, Ctrl-C included, carries the results so far as `exception.bmo_result`. One warning
    names the ignored arguments that are not at their defaults.

    Args:
        func: The objective, as a function of a point. It may return NaN for a failure.
        dimensions: A list of dimensions in any of scikit-optimize's forms, or a `Space`.
        base_estimator: It is ignored.
        n_calls: The number of times to call `func`.
        n_random_starts: The deprecated name of `n_initial_points`.
        n_initial_points: The number of points, besides `x0`, to try before a model is used. With None, a model is used
            after 6 to 16 results, depending on the number of dimensions.
        initial_point_generator: One of scikit-optimize's generators. "random" gives a random Latin hypercube.
        acq_func: With "EIps" or "PIps", `func` returns (value, seconds), and points are chosen by their expected gain
            for their time. Any other is ignored.
        acq_optimizer: It is ignored.
        x0: A point or a list of points to start from. Without `y0` they are evaluated first, and count as calls.
        y0: The values at `x0`, if they are already known. With a per-second `acq_func`, each may have its seconds.
        random_state: An int, a `RandomState` or a `Generator`. With None, each run is different.
        verbose: Whether to print the progress.
        callback: A function of the result so far, or a list of them. One that returns True stops the run.
        n_points: It is ignored.
        n_restarts_optimizer: It is ignored.
        xi: It is ignored.
        kappa: It is ignored.
        noise: It is ignored, since the noise is learnt from the results.
        n_jobs: It has no effect.
        model_queue_size: The most models that the result lists, or None for all.
        space_constraint: A function of a point. Only points for which it returns True are evaluated.
        algorithm: The search's algorithm and settings. None stands for `GuidedZooming()`.
        priors: Best guesses for any of the dimensions, by name or position. Each is a value or a `Guess`.
        source_trials: Results of a related task: a result, (point, value) pairs, or an Optuna study or its trials.
        instances: The folds, seeds or test cases whose mean is minimised, as for `race`: a count, a list of labels, or
            `math.inf`. Then `func` takes a point and an instance, and `n_calls` counts those calls.

    Returns:
        The results, in which `x` and `fun` are the best observation, and `recommendation` discounts noise.

    Raises:
        TypeError: If `func` is not callable, or `Optimizer` refuses an argument's type.
        ValueError: If `n_calls` does not cover the initial points, `x0` and `y0` do not pair up, or `Optimizer` refuses
            an argument or a value.
        RuntimeError: If no point that meets `space_constraint` can be found.

    Examples:
        >>> from bmo_optuna import bmo_minimize
        >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 10.0)], n_calls=20, random_state=0)
        >>> round(result.recommendation.params[0])
        2
    """
    arguments = {
        "func": func,
        "dimensions": dimensions,
        "base_estimator": base_estimator,
        "n_calls": n_calls,
        "n_random_starts": n_random_starts,
        "n_initial_points": n_initial_points,
        "initial_point_generator": initial_point_generator,
        "acq_func": acq_func,
        "acq_optimizer": acq_optimizer,
        "x0": x0,
        "y0": y0,
        "random_state": random_state,
        "verbose": verbose,
        "callback": callback,
        "n_points": n_points,
        "n_restarts_optimizer": n_restarts_optimizer,
        "xi": xi,
        "kappa": kappa,
        "noise": noise,
        "n_jobs": n_jobs,
        "model_queue_size": model_queue_size,
        "space_constraint": space_constraint,
        "algorithm": algorithm,
        "priors": priors,
        "source_trials": source_trials,
        "instances": instances,
    }
    check_surrogate_arguments(arguments)
    if not callable(func):
        raise TypeError(f"func={shown(func)} is not callable. Give a function of one point.")
    n_calls = whole_number("n_calls", n_calls, 0)
    callbacks = list(check_callback(callback))
    if n_random_starts is not None:
        warnings.warn("n_random_starts is deprecated: use n_initial_points.", DeprecationWarning, stacklevel=2)
        n_initial_points = n_random_starts
    starts, values = _starts(x0, y0, per_second=acq_func in PER_SECOND)
    untold = starts if values is None else []
    if n_initial_points is not None and whole_number("n_initial_points", n_initial_points, 0) == 0 and not starts:
        raise ValueError("Either set `n_initial_points` > 0, or provide `x0`.")
    required = max((n_initial_points or 0) + len(untold), 0 if starts else 1)
    if n_calls < required:
        raise ValueError(f"Expected `n_calls` >= {required}, got {n_calls}. Raise it, or give fewer initial points.")

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Ignoring")  # The one warning comes below, for all arguments.
        optimizer = Optimizer(
            dimensions,
            n_initial_points=None if n_initial_points is None else n_initial_points + len(starts),
            initial_point_generator=initial_point_generator,
            acq_func=acq_func,
            random_state=random_state,
            space_constraint=space_constraint,
            algorithm=algorithm,
            priors=priors,
            source_trials=source_trials,
            instances=instances,
        )
    arguments["instances"] = optimizer.specs["args"]["instances"]
    optimizer.specs = {"args": arguments, "function": "bmo_minimize"}
    untold = [optimizer._observations.codec.checked(point) for point in untold]
    if (races := optimizer._observations.races) is not None:
        _check_for_races(races.count, n_calls, values)
        for point in untold:
            races.start(point)
    warn_of_unused(arguments)
    if verbose:
        random = max(optimizer.n_initial_points_ - len(starts), 0)
        callbacks.append(VerboseCallback(n_init=len(untold), n_random=random, n_total=n_calls))

    with _results_on_error(optimizer):
        if starts and values is not None and eval_callbacks(callbacks, optimizer.tell(starts, values)):
            return optimizer.get_result()
        for call in range(n_calls):
            result = optimizer._evaluate(func, untold[call] if call < len(untold) and races is None else None)
            # As in scikit-optimize, callbacks first hear of `x0` when all of it has been evaluated.
            if call + 1 >= len(untold) and eval_callbacks(callbacks, result):
                break
    return optimizer.get_result()


def _check_for_races(count: int, n_calls: int, values: list[Any] | None) -> None:
    if n_calls < count:
        raise ValueError(f"n_calls={n_calls} cannot run one point on all {count} instances. Give at least {count}.")
    if values:
        raise ValueError(
            f"y0={shown(values)} does not say which instances its values are from. "
            "Leave it out, or tell those results to an `Optimizer` with `instance=`."
        )


def _starts(x0: Any, y0: Any, *, per_second: bool) -> tuple[list[Any], list[Any] | None]:
    """`x0` as a list of points, and `y0` as a list of as many values."""
    if not (x0 is None or is_sequence(x0) or isinstance(x0, Iterator)):
        raise ValueError(f"x0={shown(x0)} is not valid. Give a point, or a list of points.")
    points = [] if x0 is None else list(x0)
    if not all(map(is_sequence, points)):
        points = [points]
    if y0 is None:
        return points, None
    values = list(y0) if is_sequence(y0) or isinstance(y0, Iterator) else [y0]
    if per_second and len(points) == 1 and len(values) == 2:  # One value and its seconds.
        values = [y0 if is_sequence(y0) else values]
    if len(values) != len(points):
        raise ValueError(f"`x0` and `y0` should have the same length, not {len(points)} and {len(values)}.")
    return points, values


@contextlib.contextmanager
def _results_on_error(optimizer: Optimizer) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        vars(error)["bmo_result"] = optimizer.get_result()
        if optimizer.yi and hasattr(error, "add_note"):  # Python 3.11.
            error.add_note(
                f"The {len(optimizer.yi)} results so far are in this exception's `bmo_result` "
                "(at a prompt: sys.last_value.bmo_result)."
            )
        raise
