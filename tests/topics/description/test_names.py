"""All text here is model-written."""

from itertools import product

import numpy as np
from helpers import TOPICS, topic_rows
from hypothesis import given
from hypothesis import strategies as st

from domainclust import DomainClusterer
from domainclust.topics.description.clusters import clusters_of
from domainclust.topics.description.fresh_names import with_fresh_names
from domainclust.topics.description.keywords import KeywordSettings
from domainclust.topics.description.names import phrases_of
from domainclust.topics.description.naming import BY_USER, BY_WORDS, Name, Naming
from domainclust.topics.description.sample import TextSample
from domainclust.topics.migrations.models import _author

ASKS = ["Why is {} slow", "Help with {} please", "{} again today", "What about {}", "I asked on {}", "Is {} free"]


def tree_of(texts, paths, names=()):
    paths = np.array(paths)
    leaves = np.eye(paths[:, -1].max() + 1)[paths[:, -1]]  # Each finest cluster has a direction of its own.
    sample = TextSample(np.arange(len(texts)), texts, lambda: leaves, {"en": 1.0}, "en", KeywordSettings())
    clusters = clusters_of(paths, Naming(tuple(names)), 0, np.unique(paths[:, 0]).tolist())
    return with_fresh_names(clusters, sample, paths, 0, range(paths.shape[1]))


def tree_about(*parents):
    leaves = [(parent, subject) for parent, subjects in enumerate(parents) for subject in subjects]
    rows = list(product(enumerate(leaves), ASKS))
    return tree_of([ask.format(own) for (_, (_, own)), ask in rows], [(parent, n) for (n, (parent, _)), _ in rows])


def test_a_mixed_cluster_is_named_from_its_parts_and_a_phrase_is_whole():
    tree = tree_about(["cash withdrawal", "top up", "exchange rate"], ["parcel"])
    assert phrases_of(tree[0].name) == {"cash withdrawal", "top up", "exchange rate"}
    assert [branch.name for branch in tree[1:]] == ["Parcel", "Cash withdrawal", "Top up", "Exchange rate", "Parcel"]


def test_a_title_has_four_phrases_at_most_and_keeps_a_names_own_spelling():
    tree = tree_about([*TOPICS["cooking"], *TOPICS["music"]], ["iPhone"])
    assert tree[0].name.count(",") == 3 and tree[1].name == "iPhone"


def test_a_part_without_keywords_is_named_by_its_style():
    words = [f"{one}{other}x" for one in "bcdfg" for other in "aeiouy"]
    texts = [f"Do you have {word}?" for word in words] + ["The court rules on an appeal."] * 30 + ["A parcel."] * 30
    tree = tree_of(texts, [(0, 0)] * 30 + [(0, 1)] * 30 + [(1, 2)] * 30)
    assert len(phrases_of(tree[0].name)) == tree[0].name.count(",") + 1
    assert tree[2].name == "Questions like “Do you have”"


@given(
    st.lists(
        st.tuples(st.sampled_from(["red wine", "wine, red", "the", "12", "x" * 70]), st.integers(0, 5)), min_size=1
    )
)
def test_only_clusters_with_the_same_rows_share_a_name_and_none_is_long(rows):
    paths = np.array([(leaf // 3, leaf // 3 * 2 + (leaf % 3 > 0), leaf) for _, leaf in rows])
    rows_of_name = {}
    for branch in tree_of([text for text, _ in rows], paths):
        if own := np.flatnonzero(paths[:, branch.level] == branch.number).tolist():
            assert rows_of_name.setdefault(phrases_of(branch.name), own) == own and 0 < len(branch.name) <= 60


def test_a_fresh_name_avoids_the_users():
    tree = tree_of(["parcel"] * 3 + ["other words"] * 3, [[0]] * 3 + [[1]] * 3, [Name(0, 1, "Parcel", BY_USER)])
    assert tree[1].name == "Parcel" and tree[0].name.lower() != "parcel"


def test_the_users_names_outlast_edits_and_saving(word_vectors, tmp_path):
    fitted = DomainClusterer(encoder="word2vec", settings={"encoder.path": word_vectors}, cache_dir=tmp_path)
    plain = fitted.fit([text for _, text in topic_rows()]).names_
    fitted.rename({2: "Mine", "1.0": "Fine"}).merge(1, 2).split(0).save(tmp_path / "model")
    loaded = DomainClusterer.load(tmp_path / "model")
    assert loaded.names_[1] == "Mine" and not loaded.names_[0].startswith(f"{plain[0]} (")
    for level in range(2):
        stored, shown = ([(c["name"], c["named_by"]) for c in each.clusters(level)] for each in (loaded, fitted))
        assert stored == shown and (["Mine", "Fine"][level], BY_USER) in stored


def test_a_released_name_counts_as_the_users_unless_its_keywords_explain_it():
    keywords = ["law", "laws of the State", "court"]
    assert {_author(name, keywords) for name in ("court of law", "Short lines like “I do”")} == {BY_WORDS}
    assert {_author(name, keywords) for name in ("Law", "court matters", "EU")} == {BY_USER}
