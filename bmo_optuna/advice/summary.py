"""`Summary`."""

from __future__ import annotations

import os
from pathlib import Path

from bmo_optuna.advice import page, text
from bmo_optuna.advice.findings import Findings


class Summary(Findings):
    """What a study shows, and what to do next. It prints as a table and sentences, and shows itself in a notebook.

    Whatever the trials cannot tell is None or empty.

    Attributes:
        name: The study's name, or an empty string.
        objective: The name of the objective that is summarised.
        direction: "minimize" or "maximize".
        history: The objective's value in each result. It is NaN for those that are pruned, failed or infeasible.
        recommendation: The tried settings that are best once noise is discounted, with their caveats.
        shortage: A sentence that says why the trials are too few to tell more, or None if they are enough.
        gain: How much better the recommendation is than the baseline. It is positive if it is better.
        edges: The ranges that are too narrow, by name, each with "low" or "high".
        importances: Each parameter's share of the objective's variation, the greatest first. It is empty if no
            parameter is shown to matter.
        effects: For each parameter, what happens when it alone moves, and where it is as good.
        tolerance: Settings count as being as good as the recommendation if they probably lose less than this.
        cheapest: The cheapest tried settings that are as good, with their score. It is None if the costs are not known.
        outlook: How much better the recommendation would be after as many trials again.
        failures: A sentence on how many trials failed, and where.
        infeasible: A sentence on how many trials were infeasible, and where.
        share: For a hunt, the share of the space that it looks for, with the pieces. A hunt has no
            `recommendation`, and none of the attributes that describe its surroundings.
        categories: The names of the parameters that have a list of options.
        unknown: The names of the parameters whose importance the trials cannot tell.
        set_aside: A sentence on how many trials do not count by their own values, and why.

    Examples:
        >>> from bmo_optuna import bmo_minimize, summarize
        >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 0.0), (0.0, 1.0)], n_calls=30, random_state=0)
        >>> summary = summarize(result)
        >>> summary.edges, round(summary.importances["X_0"])
        ({'X_0': 'high'}, 1)
    """

    @property
    def enough_data(self) -> bool:
        """False if there are too few trials to say more than which is best."""
        return self.shortage is None

    def __repr__(self) -> str:
        return text.of(self)

    def _repr_html_(self) -> str:
        return page.fragment(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the summary as one HTML file, which needs no network and has no scripts.

        Args:
            path: The file to write. One that exists is replaced.

        Raises:
            OSError: If the file cannot be written.

        Examples:
            >>> from bmo_optuna import bmo_minimize, summarize
            >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 10.0)], n_calls=20, random_state=0)
            >>> summarize(result).save("study.html")
        """
        Path(path).write_text(page.document(self), encoding="utf-8")
