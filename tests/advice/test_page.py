"""A summary as text and as a page."""

import re
from html.parser import HTMLParser

import pytest
from helpers import run
from optuna.samplers import RandomSampler

from bmo_optuna import plot_effects, summarize

NAME = '<script>alert("x")</script>'
OPTIONS = ['"><img src=x onerror=alert(1)>', "$\\frac{$ &amp;", "a\x1b[2J\nb\udc80", "long" * 5000]


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def study():
    def objective(trial):
        option = OPTIONS.index(trial.suggest_categorical("</style>", OPTIONS))
        return float("nan") if option == 1 else option - trial.suggest_float(NAME, 0, 1)

    found = run(objective, 60, sampler=RandomSampler(0), study_name="</title><b>mine")
    found.set_metric_names(["<i>loss"])
    return found


def test_the_page_is_one_file_in_which_users_words_stay_text(study, tmp_path):
    summarize(study).save(tmp_path / "study.html")
    source = (tmp_path / "study.html").read_text(encoding="utf-8")
    page = Page(source)
    assert not {"script", "img", "b", "link"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes
    assert not re.search(r"url\(|@import|https?:", source)
    assert {NAME, "</style>", "</title><b>mine", f"'{OPTIONS[0]}'"} <= set(page.texts)
    assert (page.tags.count("style"), page.tags.count("svg")) == (1, 3)
    assert len(source) < 20_000


def test_the_text_and_the_page_give_the_same_answers(study):
    summary = summarize(study, study.best_params | {NAME: 0.0})
    text, page = " ".join(str(summary).split()), Page(summary._repr_html_())
    questions = [position for position, each in enumerate(page.texts) if each.endswith("?")]
    assert len(questions) == 6
    assert all(" ".join(" ".join(page.texts[each : each + 2]).split()) in text for each in questions)
    assert str(summary).replace("\n", "").isprintable()


def test_the_plot_has_a_panel_for_each_parameter(study, tmp_path):
    figure = plot_effects(study)
    figure.savefig(tmp_path / "effects.png")
    assert [ax.get_xlabel() for ax in figure.axes] == ["</style>", NAME]
    curve = figure.axes[1].lines[1]
    start = study.best_params[NAME]
    assert curve.get_ydata() == pytest.approx(start - curve.get_xdata(), abs=0.03)
    assert [ax.get_xlabel() for ax in plot_effects(study, [NAME]).axes] == [NAME]


@pytest.mark.parametrize(("params", "message"), [(["z"], "Cannot plot 'z'"), ("x", "Give a list"), ([], "Give a list")])
def test_the_plot_refuses_bad_names(study, params, message):
    with pytest.raises(ValueError, match=message):
        plot_effects(study, params)


def test_the_plot_refuses_too_few_trials():
    with pytest.raises(ValueError, match="too few trials"):
        plot_effects(run(lambda trial: trial.suggest_float("x", 0, 1), 4))
