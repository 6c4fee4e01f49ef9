"""Makes a codebook's themes the level above its topics, in place of the level that the fit found."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from domainclust.clustering.levels import Levels, majority
from domainclust.topics.description.naming import BY_USER, Name, Naming, name_key
from domainclust.topics.guidance.edits import DROPPED, Edit
from domainclust.topics.model.correction.tree import without_pins
from domainclust.topics.model.model import NO_THEME, Model
from domainclust.topics.model.reference import Reference

NAME_OF_NO_THEME = "(no theme)"


def with_themes(model: Model, reference: Reference, theme_of: Mapping[int, str]) -> Model:
    """Puts some clusters under the themes of these names. The others stay where they are, or else have no theme."""
    if not theme_of:
        return model
    model = _with_level_above(model)
    level, tree = model.chosen_level - 1, list(model.tree)
    names, parents = [NAME_OF_NO_THEME], np.full(len(model.weights), NO_THEME)
    if model.has_themes:
        parents = tree[level].copy()
        names += [model.naming.of(level, number).text for number in range(1, parents.max() + 1)]
    for cluster, theme in theme_of.items():
        keys = list(map(name_key, names))
        if name_key(theme) not in keys:
            names.append(theme)
        parents[cluster] = [*keys, name_key(theme)].index(name_key(theme))
    tree[level] = parents

    naming = model.naming.without({node for node in model.naming.by_node if node[0] == level})
    naming = naming.with_names(Name(level, number, name, BY_USER) for number, name in enumerate(names))
    if level:
        labels = reference.rows.assigned_by(without_pins(model)).labels_by_level
        labels = labels[labels[:, model.chosen_level] != DROPPED].astype(np.int64)
        tree[level - 1] = majority(parents[labels[:, model.chosen_level]], len(names), labels[:, level - 1])
        naming = naming.outdated(node for node in naming.by_node if node[0] < level)
    edit = Edit(np.arange(len(model.weights)), shares=model.weights, parents=tuple(tree))
    return replace(model, edits=(*model.edits, edit), naming=naming, has_themes=True)


def _with_level_above(model: Model) -> Model:
    """Adds a level with just one cluster at the top, if the chosen level is the coarsest."""
    if model.chosen_level:
        return model
    levels, unedited = model.levels or Levels(), model.by_cluster(model.mixture.weights)
    coarsest = levels.weights(unedited)[0]
    edits = tuple(
        replace(
            edit,
            promotions=tuple((level + 1, child, number) for level, child, number in edit.promotions),
            parents=(np.zeros(edit.count, np.int64), *edit.parents),
        )
        for edit in model.edits
    )
    return replace(
        model,
        levels=Levels((np.zeros(len(coarsest), np.int64), *levels.parents), levels.finer, chosen=1),
        edits=edits,
        naming=Naming(tuple(replace(name, level=name.level + 1) for name in model.naming.names)),
    )
