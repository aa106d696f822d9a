"""`Optimizer`."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from skopt.space import Space
from skopt.utils import cook_initial_point_generator

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.core.plays.record import uninterrupted
from bmo_optuna.core.search.loop import Proposal
from bmo_optuna.core.search.racing import seed_for
from bmo_optuna.driver import answers, stored
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs import limits
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import as_seed, whole_number
from bmo_optuna.inputs.instances import Instances
from bmo_optuna.results import Explanation, Recommendation, Region
from bmo_optuna.skopt_host.arguments import (
    PER_SECOND,
    STRATEGIES,
    check_choice,
    check_surrogate_arguments,
    warn_of_unused,
)
from bmo_optuna.skopt_host.awaited import Awaited
from bmo_optuna.skopt_host.model import Model
from bmo_optuna.skopt_host.observations import Observations
from bmo_optuna.skopt_host.races import Race, Told
from bmo_optuna.skopt_host.result import Result, specs_from_plain, specs_to_plain
from bmo_optuna.skopt_host.space import Codec, Constraint, Point
from bmo_optuna.skopt_host.telling import listed_value, results_from

_ARMS = ("pending", "design")  # The stored lists of points of the unit cube.
_OURS = frozenset(
    [
        "_observations",
        "_awaited",
        "rng",
        "specs",
        "space",
        "algorithm",
        "n_initial_points_",
        "Xi",
        "yi",
        "cache_",
        "_design",
        "base_estimator_",
        "max_model_queue_size",
        "acq_func",
        "acq_optimizer",
        "acq_func_kwargs",
        "acq_optimizer_kwargs",
        "n_jobs",
        "avoid_duplicates",
    ]
)


def _random_state(given: Any) -> np.random.RandomState:
    if isinstance(given, np.random.RandomState):
        return given
    return np.random.RandomState(as_seed("random_state", given) % 2**32)


def _knowledge(codec: Codec, priors: Any, source_trials: Any) -> Knowledge:
    names = list(codec.parameters)
    if isinstance(priors, Mapping):
        priors = {dict(enumerate(names)).get(key, key): guess for key, guess in priors.items()}
    knowledge = Knowledge.of(priors, source_trials, names)
    knowledge.check_against(codec.parameters)
    return knowledge


class Optimizer:
    """A minimiser that works by ask and tell, with the interface of `skopt.Optimizer`.

    The arguments that set up scikit-optimize's own models are checked as it checks them, and then ignored. One warning
    names those that are not at their defaults.

    Args:
        dimensions: A list of dimensions in any of scikit-optimize's forms, or a `Space`.
        base_estimator: It is ignored.
        n_random_starts: The deprecated name of `n_initial_points`.
        n_initial_points: The number of results to gather before a model is used. With None it is 6 to 16, depending
            on the number of dimensions.
        initial_point_generator: One of scikit-optimize's generators. "random" gives a random Latin hypercube.
        n_jobs: It has no effect.
        acq_func: With "EIps" or "PIps", each y is (value, seconds), and points are chosen by their expected gain for
            their time. Any other is ignored.
        acq_optimizer: It is ignored.
        random_state: An int, a `RandomState` or a `Generator`. With None, each run is different.
        model_queue_size: The most models that `models` lists, or None for all.
        space_constraint: A function of a point. Only points for which it returns True are asked for, or can be told.
        acq_func_kwargs: It is ignored.
        acq_optimizer_kwargs: It is ignored.
        avoid_duplicates: It has no effect. A point is repeated only to measure noise, or when none is left untried.
        algorithm: The search's algorithm and settings. None stands for `GuidedZooming()`.
        priors: Best guesses for any of the dimensions, by name or position. Each is a value or a `Guess`.
        source_trials: Results of a related task: a result, (point, value) pairs, or an Optuna study or its trials.
        instances: The folds, seeds or test cases whose mean is minimised, as for `race`: a count, a list of labels, or
            `math.inf`. Then use `ask_with_instance`, and tell each value with its instance.

    Raises:
        TypeError: If `algorithm`, `priors` or `model_queue_size` has the wrong type.
        ValueError: If a dimension or another argument is not valid, or a guess or the source does not fit the space.

    Examples:
        >>> from bmo_optuna import Optimizer
        >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
        >>> for _ in range(20):
        ...     point = optimizer.ask()
        ...     result = optimizer.tell(point, (point[0] - 2) ** 2)
        >>> round(result.x[0])
        2
    """

    _design: list[list[float]]  # The initial points not yet asked for.

    def __init__(
        self,
        dimensions: Any,
        base_estimator: Any = "gp",
        n_random_starts: int | None = None,
        n_initial_points: int | None = None,
        initial_point_generator: Any = "random",
        n_jobs: int | None = 1,
        acq_func: str = "gp_hedge",
        acq_optimizer: str = "auto",
        random_state: Any = None,
        model_queue_size: int | None = None,
        space_constraint: Constraint | None = None,
        acq_func_kwargs: dict[str, Any] | None = None,
        acq_optimizer_kwargs: dict[str, Any] | None = None,
        avoid_duplicates: bool = True,
        *,
        algorithm: Algorithm | None = None,
        priors: Mapping[Any, Any] | None = None,
        source_trials: Any = None,
        instances: Any = None,
    ) -> None:
        arguments = {
            "dimensions": dimensions,
            "base_estimator": base_estimator,
            "n_random_starts": n_random_starts,
            "n_initial_points": n_initial_points,
            "initial_point_generator": initial_point_generator,
            "n_jobs": n_jobs,
            "acq_func": acq_func,
            "acq_optimizer": acq_optimizer,
            "random_state": random_state,
            "model_queue_size": model_queue_size,
            "space_constraint": space_constraint,
            "acq_func_kwargs": acq_func_kwargs,
            "acq_optimizer_kwargs": acq_optimizer_kwargs,
            "avoid_duplicates": avoid_duplicates,
            "algorithm": algorithm,
            "priors": priors,
            "source_trials": source_trials,
            "instances": instances,
        }
        check_surrogate_arguments(arguments)
        if n_random_starts is not None:
            warnings.warn("n_random_starts is deprecated: use n_initial_points.", DeprecationWarning, stacklevel=2)
            n_initial_points = n_random_starts
        if n_initial_points is not None:
            most = limits.INITIAL_POINTS if initial_point_generator in ("random", None) else limits.BATCH
            n_initial_points = whole_number("n_initial_points", n_initial_points, 0, most)
        codec, algorithm = Codec(dimensions, space_constraint), algorithms.or_default(algorithm)
        generator = cook_initial_point_generator(initial_point_generator)
        knowledge, rng = _knowledge(codec, priors, source_trials), _random_state(random_state)
        knowledge.check_for(algorithm)
        checked = None if instances is None else Instances(instances)
        arguments["instances"] = checked and checked.given
        observations = Observations(
            codec, algorithm, as_seed("random_state", rng), n_initial_points, knowledge, checked
        )
        self._set_up(observations, rng, {"args": arguments, "function": "Optimizer"})
        if generator is not None and self.n_initial_points_:
            # It works on the unit cube, since its own way back from there mangles integers and categories.
            unit = [(0.0, 1.0)] * codec.domain.dim
            points = generator.generate(unit, self.n_initial_points_, random_state=observations.driver.search.seed)
            self._design = codec.domain.legalise(np.array(points, dtype=float)).tolist()
        warn_of_unused(arguments)

    def _set_up(self, observations: Observations, rng: np.random.RandomState, specs: dict[str, Any]) -> None:
        self._observations, self.rng, self.specs = observations, rng, specs
        self._awaited = Awaited(observations)
        self.space: Space = observations.codec.space
        self.algorithm = observations.algorithm
        self.n_initial_points_ = observations.warm_up
        self.Xi: list[Point] = [list(told.point) for told in observations.told]
        self.yi: list[Any] = list(map(listed_value, observations.told))
        self.cache_: dict[Any, list[Point]] = {}  # The latest answer, by the arguments of `ask`.
        self._design = []
        arguments = specs["args"]
        self.base_estimator_, self.max_model_queue_size = None, arguments["model_queue_size"]
        self.acq_func, self.acq_optimizer = arguments["acq_func"], arguments["acq_optimizer"]
        self.acq_func_kwargs = arguments.get("acq_func_kwargs")
        self.acq_optimizer_kwargs = arguments.get("acq_optimizer_kwargs") or {}
        self.n_jobs, self.avoid_duplicates = arguments["n_jobs"], arguments.get("avoid_duplicates", True)

    @property
    def models(self) -> list[Model]:
        """One model for each `tell` since the initial points. Each is fitted only if it is used."""
        return self.get_result().models

    @property
    def pending(self) -> list[Point]:
        """The points asked for and neither told nor cancelled, the oldest first. Later points keep away from them."""
        return [list(each.point) for each in self._awaited.by_number().values()]

    @property
    def pending_instances(self) -> list[Any]:
        """The instance that came with each of the `pending` points, or None where none did."""
        instances, awaited = self._observations.instances, self._awaited.by_number().values()
        return [
            None if instances is None or each.instance is None else instances.label(each.instance) for each in awaited
        ]

    def ask(self, n_points: int | None = None, strategy: str = "cl_min") -> Any:
        """Choose the next point to evaluate, or a batch of them.

        The same call repeats its answer until a `tell` or `cancel`, but single initial points are new each time.

        Args:
            n_points: The size of the batch, up to 10,000. With None, one point is returned, and not a list of points.
            strategy: It has no effect, since a batch always keeps away from its own points.

        Returns:
            A point, which is a list with one value for each dimension, or a list of `n_points` different points.

        Raises:
            ValueError: If `n_points` or `strategy` is not valid, or the optimizer has a finite set of `instances`.
            RuntimeError: If no point that meets `space_constraint` can be found.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> len(optimizer.ask()), len(optimizer.ask(4))
            (1, 4)
        """
        if self._observations.races is not None:
            raise ValueError("This optimizer has `instances`, so a point comes with one. Call ask_with_instance().")
        if n_points is not None:
            n_points = whole_number("n_points", n_points, 1, limits.BATCH)
            check_choice("strategy", strategy, STRATEGIES)
        if (n_points, strategy) not in self.cache_ or (n_points is None and len(self.yi) < self.n_initial_points_):
            self._awaited.forget_abandoned()
            self.cache_[n_points, strategy] = [self._next() for _ in range(n_points or 1)]
        points = [list(point) for point in self.cache_[n_points, strategy]]
        return points[0] if n_points is None else points

    def ask_with_instance(self, n_points: int | None = None) -> Any:
        """Choose the next point to evaluate, and the instance to evaluate it on.

        With a finite set, a point comes again with another instance for as long as it can win. Each call gives new
        work, so several evaluations may run at once.

        Args:
            n_points: The size of a batch, up to 10,000. With None, one pair is returned, and not a list of pairs.

        Returns:
            A pair (point, instance), or a list of `n_points` pairs. With a count or `math.inf`, an instance is an int.

        Raises:
            ValueError: If the optimizer has no `instances`, or `n_points` is not valid.
            RuntimeError: If no point that meets `space_constraint` can be found.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0, instances=5)
            >>> for _ in range(80):
            ...     point, fold = optimizer.ask_with_instance()
            ...     result = optimizer.tell(point, (point[0] - fold) ** 2, instance=fold)
            >>> round(result.x[0])
            2
        """
        instances = self._observations.instances
        if instances is None:
            raise ValueError("This optimizer has no instances. Call ask(), or make it with Optimizer(instances=5).")
        count = 1 if n_points is None else whole_number("n_points", n_points, 1, limits.BATCH)
        self._awaited.forget_abandoned()
        asked = [self._next_with_instance() for _ in range(count)]
        pairs = [(list(point), instances.label(instance)) for point, instance in asked]
        return pairs[0] if n_points is None else pairs

    def _next_with_instance(self) -> tuple[Point, int]:
        observations = self._observations
        if observations.races is None:
            number, point = observations.driver.next_number, self._next()
            seed = seed_for(observations.driver.record, number, observations.codec.encode(point))
            self._awaited.note(point, seed)
            return point, seed
        race = next(observations.races_to_run(), None) or self._start_races(1)[0]
        return race.point, observations.races.hand_out(race)

    def _start_races(self, count: int) -> list[Race]:
        races, driver = self._observations.races, self._observations.driver
        assert races is not None
        return [races.start(self._next(), driver.next_number - 1) for _ in range(count)]

    def _next(self) -> Point:
        driver, codec = self._observations.driver, self._observations.codec
        arm = self._from_design()
        proposal = driver.propose() if arm is None else Proposal(arm, "warm-up")
        point = codec.decode(proposal.arm)
        if driver.record.distinct >= driver.domain.count:
            message = "Every point of the space has been evaluated at least once. Repeats only help under noise."
            warnings.warn(message, UserWarning, stacklevel=2)
        driver.hold(proposal, codec.encode(point))
        self._awaited.note(point)
        return point

    def _from_design(self) -> Floats | None:
        driver = self._observations.driver
        while self._design and driver.record.size + len(driver.pending) < self.n_initial_points_:
            arm = np.array(self._design.pop(0))
            if driver.search.request(driver.next_number, driver.pending).is_playable(arm, repeats=False):
                return arm
        return None

    def cancel(self, x: Any) -> None:
        """Withdraw a pending point that you will not evaluate, or a sequence of them.

        Later points no longer keep away from it, and nothing is learnt of it. If the point itself is at fault, tell NaN
        instead. In a race, the point is stopped with the results that it has. You may still tell its value later.

        Args:
            x: A point, or a sequence of points. It may be rounded, as for `tell`.

        Raises:
            ValueError: If a point is not pending. Nothing is cancelled then.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> first, second = optimizer.ask(2)
            >>> optimizer.cancel(first)
            >>> optimizer.pending == [second]
            True
        """
        numbers = self._awaited.numbers_of(x)
        uninterrupted(lambda: self._withdraw(numbers))

    def _withdraw(self, numbers: list[int]) -> None:
        """It is safe to repeat."""
        for number in numbers:
            self._observations.cancel(number)
            self.cache_ = {}

    def explain(self) -> Explanation:
        """Say why the latest new point was chosen.

        Returns:
            The reason, and for a point of an episode the cube that it was drawn from and that cube's index.

        Raises:
            ValueError: If this object has not been asked for a point yet.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> point = optimizer.ask()
            >>> optimizer.explain().reason
            'warm-up'
        """
        observations = self._observations
        return observations.driver.explain(lambda u: observations.named(observations.codec.decode(u)))

    def tell(
        self, x: Any, y: Any, fit: bool = True, *, noise: Any = None, instance: Any = None, constraints: Any = None
    ) -> Result:
        """Record one point and its value, or a sequence of each. The points need not have been asked for.

        You may round a point before you evaluate it. Ctrl-C leaves either all of the results recorded, or none.

        Args:
            x: A point, or a sequence of points.
            y: The value, or one value for each point. NaN marks a failure. With a per-second `acq_func`, each value is
                a pair (value, seconds), with None for a time that is not known. A batch of earlier results may also
                have values alone, as `func_vals` does, or be another optimizer's `yi`.
            fit: It has no effect, since models are fitted when they are needed.
            noise: The value's standard error, if it is known. For several points, give one for all or one for each.
            instance: The instance that the value is from, if the optimizer has `instances`. For several points, give
                one for all or one for each.
            constraints: What was measured of the constraints: a number or a list, each at most 0 if it holds. For
                several points, give that for each. Once a result has them, all later ones but failures need as many.

        Returns:
            The results so far.

        Raises:
            TypeError: If `acq_func` is per second and a new value is not a pair.
            ValueError: If a point is outside the space or breaks `space_constraint`, a value, a standard error, an
                instance or a constraint is not valid, or their numbers do not match. Nothing is recorded then.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> optimizer.tell([[1.0], [5.0]], [1.0, 9.0], noise=0.1).x
            [1.0]
            >>> optimizer.tell([[2.0], [3.0]], [0.0, 0.5], constraints=[0.5, -0.5]).x
            [3.0]
        """
        per_second = self.acq_func in PER_SECOND
        batch = results_from(
            self._observations, x, y, per_second=per_second, noise=noise, instance=instance, constraints=constraints
        )
        first_row = len(self._observations.told)
        listed = len(self.Xi), len(self.yi)
        uninterrupted(lambda: self._take_in(batch, first_row, *listed))
        return self.get_result()

    def _take_in(self, batch: list[Told], first_row: int, points_listed: int, values_listed: int) -> None:
        """It is safe to repeat."""
        observations = self._observations
        observations.add(first_row, batch)
        size = len(observations.told)
        self.Xi[points_listed:] = [list(told.point) for told in batch]
        self.yi[values_listed:] = map(listed_value, batch)
        has_model = batch and observations.driver.record.size >= max(self.n_initial_points_, 1)
        if has_model and size not in observations.fits[-1:]:
            observations.fits.append(size)
        self.cache_ = {}

    def run(self, func: Callable[..., Any], n_iter: int = 1) -> Result:
        """Ask for a point, evaluate it and tell its value, `n_iter` times.

        Args:
            func: The objective, as a function of a point, and of an instance if the optimizer has `instances`.
            n_iter: The number of evaluations.

        Returns:
            The results so far, including those from before this call.

        Raises:
            ValueError: If `n_iter` is not a whole number of at least 0, `func` returns what `tell` refuses, or
                the results have constraints, which `func` cannot give.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> round(optimizer.run(lambda x: (x[0] - 2) ** 2, n_iter=20).x[0])
            2
        """
        if self._observations.n_constraints:
            raise ValueError(
                "This optimizer's results have constraints, which `run` cannot measure. "
                "Call ask() and tell(x, y, constraints=...)."
            )
        for _ in range(whole_number("n_iter", n_iter, 0)):
            self._evaluate(func)
        return self.get_result()

    def _evaluate(self, func: Callable[..., Any], start: Point | None = None) -> Result:
        """Once, at the next point or at `start`. That has a seed of its own, if they are endless."""
        if self._observations.instances is None:
            point = start or self.ask()
            return self.tell(point, func(list(point)))
        point, instance = (start, self._observations.driver.next_number) if start else self.ask_with_instance()
        return self.tell(point, func(list(point), instance), instance=instance)

    def get_result(self) -> Result:
        """Gather the results so far.

        Returns:
            A snapshot, in which `x` and `fun` are the best feasible observation, and `recommendation` discounts noise.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> _ = optimizer.tell([1.0], 0.5)
            >>> optimizer.get_result().fun
            0.5
        """
        return Result(self._observations, self.rng, self.specs)

    def update_next(self) -> None:
        """Let the next `ask` give a new answer. What was asked for before stays pending.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> first = optimizer.ask(2)
            >>> optimizer.update_next()
            >>> optimizer.ask(2) == first
            False
        """
        self.cache_ = {}

    def copy(self, random_state: Any = None) -> Optimizer:
        """Make an independent optimizer with the same settings, results and pending points.

        Args:
            random_state: The copy's own: an int, a `RandomState`, a `Generator`, or None for a new one.

        Returns:
            The copy. What is told to one is not told to the other.

        Raises:
            ValueError: If `random_state` is not valid.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> twin = optimizer.copy(random_state=1)
            >>> _ = twin.tell([1.0], 0.5)
            >>> optimizer.yi, twin.yi
            ([], [0.5])
        """
        state: dict[str, Any] = self.__getstate__() | {"rng": _random_state(random_state), "cache": {}}
        state["attributes"] = copy.deepcopy(state["attributes"])
        state["ledger"]["seed"] = as_seed("random_state", state["rng"])
        twin = object.__new__(type(self))
        twin.__setstate__(state)
        return twin

    def _report(self) -> Report:
        return self._observations.report(len(self._observations.told))

    def recommend(self) -> Recommendation:
        """Find the told, feasible point that is best once noise is discounted.

        Returns:
            The point, the objective's expected value there, and a 95% interval for that value.

        Raises:
            ValueError: If no value has been told yet, or all were failures or infeasible.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> _ = optimizer.run(lambda x: (x[0] - 2) ** 2, n_iter=20)
            >>> round(optimizer.recommend().params[0])
            2
        """
        return answers.recommend(self._report())

    def regions(self, k: int | None = None) -> list[Region]:
        """Find the separate good regions of the space, each with its own recommendation.

        Under `Hunting`, each region is a `Piece` of the level set instead, and the largest comes first.

        Args:
            k: The most regions to return. None stands for 3, or for all the pieces of a hunt.

        Returns:
            Up to `k` regions that do not overlap, best first. There are fewer if the results show fewer peaks.

        Raises:
            ValueError: If `k` is not a whole number of at least 1.

        Examples:
            >>> from bmo_optuna import Optimizer
            >>> optimizer = Optimizer([(-10.0, 10.0)], random_state=0)
            >>> _ = optimizer.run(lambda x: (x[0] - 2) ** 2, n_iter=20)
            >>> [round(region.params[0]) for region in optimizer.regions()]
            [2]
        """
        return answers.regions(self._report(), k)

    def __getstate__(self) -> dict[str, Any]:
        return stored.header(self, _OURS) | {
            "ledger": self._observations.to_plain(len(self._observations.told)),
            "rng": self.rng,
            "specs": specs_to_plain(self.specs),
            "cache": self.cache_,
            "design": self._design,
            "awaited": self._awaited.to_plain(),
            "races": [] if self._observations.races is None else self._observations.races.to_plain(),
            **self._observations.driver.pending_to_plain(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        arguments = state["specs"]["args"]
        is_default = all(arguments.get(name) is None for name in ("n_initial_points", "n_random_starts"))
        observations = Observations.from_plain(state, default_warm_up=is_default)
        self._set_up(observations, state["rng"], specs_from_plain(state["specs"], observations))
        if state["format"] < stored.NUMBERS_IN_ORDER:
            state = state | {key: list(map(observations.codec.from_listed_order, state[key])) for key in _ARMS}
        observations.driver.restore_pending(state)
        if observations.races is not None:
            observations.races.restore(state["races"])
            # A race that was taken up again is two plays of one arm, so the plays do not count the arms.
            observations.driver.next_number = state["ticket"]
        self._awaited.restore(state.get("awaited", {}))
        self.cache_, self._design = dict(state["cache"]), list(state["design"])
        stored.restore_attributes(self, state)
