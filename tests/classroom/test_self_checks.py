"""A check refuses the mistakes that students make, and passes a right answer however written."""

import json
import pickle
import pkgutil
import sys
import warnings
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import answers
import numpy as np
import pytest

from ensembles.classroom import check, checks
from ensembles.classroom.checking import (
    Part,
    WrongAnswer,
    all_checks,
    checks_in,
    checks_of,
    find_check,
    mark,
)

MODULES = [import_module(f"answers.{m.name}") for m in pkgutil.iter_modules(answers.__path__)]
RIGHT = {label: found for module in MODULES for label, found in module.RIGHT.items()}
WRONG = {label: found for module in MODULES for label, found in module.WRONG.items()}
SLIPS = {label: found for module in MODULES for label, found in module.SLIPS.items()}
MISTAKES = {label: WRONG[label] | SLIPS[label] for label in WRONG}
EXPLAINED = [
    pytest.param(label, answer, words, id=f"{label}-{words}")
    for module in MODULES
    for label, found in getattr(module, "EXPLAINED", {}).items()
    for answer, words in found
]
SECRET = 2**100 + 7

each_check = pytest.mark.parametrize("label", all_checks())


def each_mistake(kind):
    return pytest.mark.parametrize(("label", "mistake"), [(k, m) for k in kind for m in kind[k]])


def expect_refusal(label, answer):
    verdict = check(label, answer)
    assert not verdict and find_check(label).hint in verdict.message
    assert "NameError" not in verdict.message, "the mistake itself is miswritten"


def share_of_points(label, names):
    parts = find_check(label).parts
    return sum(parts[name].points for name in names) / sum(part.points for part in parts.values())


def parts_passed(label, answer, seed=SECRET):
    passed = []
    # The last part runs the others again, which need not be waited for twice.
    once = cache(Part.run)
    with patch.object(Part, "run", lambda *given: list(once(*given))):
        for part in find_check(label).parts:
            with suppress(WrongAnswer):
                mark(label, part, answer, seed=seed)
                passed.append(part)
    return passed


@each_check
def test_a_check_has_parts_and_is_tried_on_right_and_wrong_answers(label):
    assert len(find_check(label).parts) >= 2, "give it two parts or more, for partial credit"
    idea = list(find_check(label).parts)[:1]
    assert share_of_points(label, idea) >= 2 / 3, "put the idea first, with most of the points"
    assert RIGHT.get(label), "add it to RIGHT, in tests/classroom/answers"
    assert SLIPS.get(label) and WRONG.get(label), "add mistakes to both SLIPS and WRONG there"
    assert len(MISTAKES[label]) >= 3, "add three mistakes or more"


@pytest.mark.parametrize("label", RIGHT)
def test_a_right_answer_passes_however_it_is_written(label):
    for answer in RIGHT[label]:
        verdict = check(label, answer)
        assert verdict, f"{answer.__name__}: {verdict.message}"
        assert parts_passed(label, answer) == list(find_check(label).parts), answer.__name__


@each_mistake(SLIPS)
def test_a_slip_is_refused_and_costs_one_part(label, mistake):
    expect_refusal(label, SLIPS[label][mistake])
    passed = parts_passed(label, SLIPS[label][mistake])
    assert len(passed) == len(find_check(label).parts) - 1
    assert share_of_points(label, passed) >= 2 / 3


@each_mistake(WRONG)
def test_missing_the_idea_is_refused_and_costs_most_of_the_points(label, mistake):
    expect_refusal(label, WRONG[label][mistake])
    assert share_of_points(label, parts_passed(label, WRONG[label][mistake])) <= 1 / 3


@pytest.mark.parametrize("label", RIGHT)
def test_an_answer_fitted_to_the_visible_cases_earns_nothing(label):
    seen = {}

    def key(arguments):
        data = [a for a in arguments if not callable(a) and not isinstance(a, np.random.Generator)]
        return pickle.dumps(data)

    def watched(*arguments):
        case = key(arguments)
        seen[case] = RIGHT[label][0](*arguments)
        return seen[case]

    assert check(label, watched)
    assert not parts_passed(label, lambda *arguments: seen[key(arguments)]), "draw cases from rng"


@each_check
def test_an_answer_that_does_no_work_earns_nothing(label):
    for idle in (lambda *a: None, lambda *a: 0.5, lambda *a: 0, lambda *a: a[0], sys.exit):
        assert not parts_passed(label, idle)


@pytest.mark.parametrize(
    ("label", "mistake", "passed"),
    [
        ("mean_rates", "treats the die as a coin", ["the three coins"]),
        ("log_bayes_factor", "takes the logarithm last", ["small counts"]),
        ("positive_walk", "has no proposal ratio", ["the proposal", "what is recorded"]),
        ("positive_walk", "includes start as well", ["the distribution sampled", "the proposal"]),
        ("reversible_step", "always accepts", ["the proposal"]),
    ],
)
def test_a_partly_right_answer_keeps_the_parts_that_it_has_right(label, mistake, passed):
    assert parts_passed(label, MISTAKES[label][mistake]) == passed


@pytest.mark.parametrize(
    ("label", "answer", "diagnosis"),
    [
        ("similarity_matrix", "averages the trials", "add them up"),
        ("similarity_matrix", "compares ensembles", "should have shape `(3, 3)`"),
        ("similarity_matrix", lambda trials: None, "is a `return` missing?"),
        ("similarity_matrix", lambda trials: "U", "should be numeric"),
        ("similarity_matrix", lambda trials: trials[5], "raised `IndexError"),
        ("mean_rates", "raw fractions", "add the prior"),
        ("log_bayes_factor", "takes the logarithm last", "underflow"),
        ("positive_walk", "has no proposal ratio", "the Hastings ratio is missing"),
        ("positive_walk", "inverts the proposal ratio", "upside down"),
        ("positive_walk", "records accepted moves only", "A refusal is a step too"),
        ("positive_walk", "includes start", "Your first state is `start`"),
        ("reversible_step", "proposes afresh", "just two of the weights"),
    ],
)
def test_a_typical_mistake_is_named(label, answer, diagnosis, capsys):
    verdict = check(label, MISTAKES[label].get(answer, answer))
    assert diagnosis in verdict.message
    assert diagnosis in capsys.readouterr().out


@pytest.mark.parametrize(("label", "answer", "words"), EXPLAINED)
def test_a_usual_mistake_is_told_why_it_is_wrong(label, answer, words):
    verdict = check(label, answer)
    assert not verdict and words in verdict.message.replace(find_check(label).hint, "")


def test_a_hint_waits_for_an_attempt_or_a_request():
    def stub(*counts):
        raise NotImplementedError

    hint = find_check("log_bayes_factor").hint
    assert (
        hint not in check("log_bayes_factor", stub).message
        and "hint=True" in check("log_bayes_factor", stub).message
    )
    assert hint in check("log_bayes_factor", stub, hint=True).message
    assert hint in check("log_bayes_factor", lambda *counts: 0).message


def test_marking_hides_what_a_right_answer_prints_since_nbgrader_would_fail_it(capsys, recwarn):
    def noisy(*counts):
        print("debugging", file=sys.stderr)
        warnings.warn("careful", stacklevel=1)
        return RIGHT["log_bayes_factor"][0](*counts)

    assert len(parts_passed("log_bayes_factor", noisy)) == 2
    assert capsys.readouterr() == ("", "") and not recwarn


@pytest.mark.parametrize("label", [4.2, "four", "4.1", "99.1", ["4.2"]])
def test_an_unknown_exercise_is_refused_with_the_cure(label):
    with pytest.raises(ValueError, match="Copy the name, in quotes.*log_bayes_factor"):
        check(label, print)


def test_no_two_checks_share_a_name():
    topics = [module.name for module in pkgutil.iter_modules(checks.__path__)]
    assert sum(len(checks_in(topic)) for topic in topics) == len(all_checks())


@pytest.mark.parametrize(("number", "name"), checks.NUMBERED.items())
def test_a_released_number_keeps_its_meaning(number, name):
    assert find_check(number) is find_check(name) is checks_of(int(float(number)))[number]


def test_a_released_course_finds_every_part_that_it_asks_for():
    released = json.loads(Path(__file__).with_name("released_parts.json").read_text("utf-8"))
    assert {number: sorted(find_check(number).parts) for number in checks.NUMBERED} == released


def test_a_copy_that_asks_by_number_is_answered_by_number():
    assert check("12.2", RIGHT["shift_rows"][0]).message == "**Exercise 12.2: correct.**"
