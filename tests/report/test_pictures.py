"""A picture has the panels and the axes that help with its problem, and no others."""

import base64
import re
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.linalg
from matplotlib.figure import Figure

import tropverify as tv
from tropverify import gallery
from tropverify.report.page import html_page
from tropverify.report.plots import rendered, spectrum_figure
from tropverify.report.verdict_plots import verification_figure
from tropverify.verdict.result import case_of

BRACKET = Path(__file__).parents[2] / "reference_data" / "bracket"
SPRINGS = np.array([[2.0, -1], [-1, 2]])


def figure_of(*arguments: Any, **options: Any) -> Figure:
    figure = verification_figure(case_of(tv.verify(*arguments, **options)))
    assert rendered(figure, ".svg")
    return figure


def panels(figure: Figure) -> list[tuple[str, str]]:
    return [(axes.get_title(), axes.get_ylabel()) for axes in figure.axes]


def points(figure: Figure, label: str) -> np.ndarray:
    (layer,) = [one for one in figure.axes[0].collections if one.get_label() == label]
    return np.asarray(layer.get_offsets())


def test_a_mode_table_is_a_ladder_in_hertz_with_its_lost_mode_in_place() -> None:
    P = tv.load(BRACKET / "bracket.sti", BRACKET / "bracket.mas")
    hertz = tv.load_eigenvalues(BRACKET / "bracket.dat", frequencies="hz").real
    figure = figure_of(P, np.delete(hertz, 4), 4, which="smallest", frequencies="hz")
    assert panels(figure) == [("Mode ladder", "frequency, Hz"), ("Digits", "correct digits")]
    assert points(figure, "missing")[0] == pytest.approx([5, hertz[4]], rel=1e-6)


def test_a_negative_eigenvalue_is_a_negative_frequency() -> None:
    figure = figure_of(np.diag([-4.0, 9]), [-2, 3], frequencies="rad")
    assert panels(figure)[0] == ("Mode ladder", "frequency, rad/s")
    assert points(figure, "true").tolist() == [[1, -2], [2, 3]]


def test_singular_values_fall_from_the_left_on_a_logarithmic_axis() -> None:
    H = scipy.linalg.hilbert(8)
    sigma = scipy.linalg.svdvals(H)
    figure = figure_of(tv.singular_values_of(H), sigma, "auto")
    assert panels(figure)[0] == ("Singular values", "log₁₀ σ")
    assert points(figure, "passing") == pytest.approx(np.c_[1:9, np.log10(sigma)])


def test_only_distant_tropical_roots_bring_the_newton_polygon() -> None:
    titles = [title for title, _ in panels(figure_of(gallery.introduction()))]
    assert titles == ["Spectrum", "Digits", "Newton polygon"]
    titles = [title for title, _ in panels(figure_of([SPRINGS, 0.1 * np.eye(2), np.eye(2)]))]
    assert titles == ["The complex plane", "Digits"]


def test_damped_frequencies_keep_their_eigenvalues_in_view() -> None:
    hertz = np.sqrt(np.array([1, 3]) - 0.01) / (2 * np.pi)
    plane = figure_of([SPRINGS, 0.2 * np.eye(2), np.eye(2)], hertz, frequencies="hz").axes[0]
    assert plane.get_xlim()[0] < -0.1
    assert [axes.get_ylabel() for axes in plane.child_axes] == ["frequency, Hz"]


def test_an_empty_list_has_no_digits_to_draw() -> None:
    figure = figure_of([SPRINGS, 0.1 * np.eye(2), np.eye(2)], [], region=tv.Box(re=(0, None)))
    assert panels(figure) == [("The complex plane", "Im λ")]


@pytest.mark.parametrize(
    "values", [[0, 0], [1e300, 2e300], [1e-300, 1e-299], [0, 1e-9, -1e9], [1e300j, 1], [1j, 1j]]
)
@pytest.mark.parametrize("wrong", [None, np.nan, np.inf, 1e250, 0])
def test_extreme_values_can_be_drawn(values: list[complex], wrong: float | None) -> None:
    given = np.array(values if wrong is None else [*values[1:], wrong], dtype=complex)
    figure_of(np.diag(values), given)
    assert rendered(spectrum_figure(tv.pencil(np.diag(values)), given), ".svg")


@pytest.mark.parametrize(
    ("values", "name"),
    [([1, 2], "λ"), ([1e-9, 1], "log₁₀ |λ|"), ([1j, 2], "Im λ"), ([1e-9j, 1], "arg λ, degrees")],
)
def test_a_solution_is_drawn_on_axes_that_suit_it(values: list[complex], name: str) -> None:
    figure = spectrum_figure(tv.pencil(np.diag(values)), np.array(values, dtype=complex))
    assert panels(figure) == [("Spectrum", name)]


def test_a_phone_gets_the_panels_one_above_the_other() -> None:
    page = html_page(case_of(tv.verify(SPRINGS)), "springs", [])
    pictures = [base64.b64decode(text).decode() for text in re.findall(r'base64,([^"]+)', page)]
    sizes = [re.findall(r'viewBox="0 0 (\S+) (\S+)"', picture)[0] for picture in pictures]
    assert [float(width) > float(height) for width, height in sizes] == [False, True]
