"""Names the clusters that lack a name, such that clusters with different rows never share one."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import chain

import numpy as np

from domainclust.rendering.table import one_line
from domainclust.topics.description.clusters import Cluster, Family
from domainclust.topics.description.masking import masked
from domainclust.topics.description.names import LONGEST_NAME, candidate_names, phrases_of
from domainclust.topics.description.naming import BY_USER, BY_WORDS, PROVISIONAL, Name, Node
from domainclust.topics.description.sample import TextSample


def with_fresh_names(
    clusters: list[Cluster],
    sample: TextSample,
    labels_by_level: np.ndarray,
    chosen: int,
    levels: Collection[int],
    stock_reply_of: Callable[[Cluster], str | None] = lambda cluster: None,
) -> list[Cluster]:
    """Returns the clusters with their provisional names replaced by names made from their texts.

    Settled names stay, and the chosen level gets the first pick.

    Args:
        clusters: The clusters of all levels.
        sample: The texts to take the names from.
        labels_by_level: The (rows, levels) cluster of each row of the corpus.
        chosen: The level that the user works with.
        levels: The levels whose clusters are named.
        stock_reply_of: Gives the text that nearly all of a cluster's rows have. The sample counts that only once.
    """
    family, labels = Family(clusters), labels_by_level[sample.rows]
    holders: dict[frozenset[str], Node] = {}
    names: dict[Node, Name] = {}  # By the rows that they are of.

    def is_free(text: str, rows: Node) -> bool:
        return holders.get(phrases_of(text), rows) == rows

    def fresh(cluster: Cluster, rows: Node) -> Name:
        is_member = labels[:, cluster.level] == cluster.number
        candidates = candidate_names(sample.profile(is_member), sample.texts, sample.meanings)
        if reply := stock_reply_of(cluster):
            candidates = chain([f"“{one_line(reply, LONGEST_NAME - 2)}”"], candidates)
        if text := next((text for text in map(masked, candidates) if is_free(text, rows)), None):
            return Name(*cluster.node, text, BY_WORDS)
        number = cluster.number if cluster.level == chosen else f"{cluster.level}.{cluster.number}"
        return Name(*cluster.node, f"Cluster {number}", PROVISIONAL)

    named = {}
    for cluster in sorted(clusters, key=lambda c: (c.author == PROVISIONAL, c.level != chosen, -c.size)):
        rows = family.rows_of(cluster)
        has_lost_name = cluster.author == BY_WORDS and cluster.level != chosen and not is_free(cluster.name, rows)
        if cluster.size and cluster.level in levels and (cluster.author == PROVISIONAL or has_lost_name):
            twin = names.get(rows)
            may_borrow = twin is not None and is_free(twin.text, rows)
            cluster = cluster.named(_borrowed(names[rows]) if may_borrow else fresh(cluster, rows))
        holders.setdefault(phrases_of(cluster.name), rows)
        if cluster.level >= chosen or cluster.author != BY_USER:  # A theme's name does not suit its only topic.
            names.setdefault(rows, cluster.as_name)
        named[cluster.node] = cluster
    return [named[cluster.node] for cluster in clusters]


def _borrowed(name: Name) -> Name:
    """Returns a name for use by another cluster that has the same rows.

    The user named only the first cluster, so the other may be named afresh once their rows differ.
    """
    return replace(name, author=BY_WORDS) if name.author == BY_USER else name
