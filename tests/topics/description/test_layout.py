from datetime import date, timedelta

import numpy as np
import pytest
from helpers import blobs
from sklearn.manifold import TSNE, trustworthiness

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.topics.description import facets, layout


def test_repulsion_on_the_grid_is_close_to_the_exact_sum():
    coordinates = (np.random.default_rng(0).normal(scale=8, size=(900, 2)) @ [1, 1j]).astype(np.complex64)
    exact = layout.exact_repulsion(coordinates)
    assert np.linalg.norm(layout.grid_repulsion(coordinates) - exact) < 0.15 * np.linalg.norm(exact)


@pytest.mark.parametrize("anchors", [12_000, 250])
def test_neighbours_stay_about_as_near_as_in_scikit_learns_tsne(monkeypatch, anchors):
    monkeypatch.setattr(layout, "ANCHORS", anchors)
    x = unit_rows(blobs(320, 10, k=8)[0])
    assert trustworthiness(x, layout.lay_out(x)) > trustworthiness(x, TSNE(max_iter=400).fit_transform(x)) - 0.02


@pytest.mark.parametrize("x", [np.ones((1, 1)), np.ones((5, 3)), np.eye(2), np.eye(3)])
def test_a_few_rows_still_get_places(x):
    assert np.isfinite(layout.lay_out(x.astype("f4"))).all()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["b", "a", "a", ""], ["a", "b", "(none)"]),
        (["10", "2", "2"], ["2", "10"]),
        (
            [f"2024-{month:02}-{day:02} 10:00" for month in (2, 1) for day in range(1, 20)],
            [f"week of {date(2024, 1, 1) + timedelta(weeks=week)}" for week in (0, 1, 2, 4, 5, 6, 7)],
        ),
        (
            [f"{n}.5" for n in range(13)],
            ["under 2.5", "2.5 to 4.5", "4.5 to 6.5", "6.5 to 8.5", "8.5 to 10.5", "10.5 or more"],
        ),
        ([str(n) for n in range(40)], None),
        ([f"note {n}" for n in range(40)], None),
    ],
)
def test_a_column_is_grouped_by_its_kind(cells, values):
    assert getattr(facets.grouping_of("x", cells), "values", None) == values
