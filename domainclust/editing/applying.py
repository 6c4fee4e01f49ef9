"""A new model from an old one and corrections. Only moved rows need the text: models keep the scores of a sample."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count, islice, zip_longest

import numpy as np

from domainclust.arithmetic.neighbours import SAME_ROW, nearest, unit_rows
from domainclust.clustering.edits import DROPPED, Edit, Split
from domainclust.clustering.rules import TextRules
from domainclust.description.naming import BY_USER, Name, Naming, Node
from domainclust.editing.corrections import Corrections
from domainclust.editing.moving import EditRows, borders
from domainclust.editing.nesting import with_edit
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model

_ROWS_PER_PIECE = 2
_CHANGE = 0.1  # Of a cluster's rows.
NamedRows = Mapping[int, tuple[str, np.ndarray]]  # For each id in an edit, its sentence and its scores.


def checked(model: Model, wanted: Corrections) -> Corrections:
    wanted = wanted.at_level(model.chosen_level)
    wanted.require_possible(model.numbers, model.counts, model.chosen_level)
    in_use = {model.names[number].casefold(): number for number in model.numbers if number not in wanted.rename}
    for name in (name for name in wanted.new if name.casefold() in in_use):
        raise DomainclustError(f"Cluster {in_use[name.casefold()]} is called {name!r} already. Move the rows to it.")
    return wanted


def edited(model: Model, wanted: Corrections, named: NamedRows) -> tuple[Model, list[int]]:
    """The new model, and its clusters that are new, merged or split.

    A merged cluster takes the lowest number of its group, and new ones take numbers that were never used.
    """
    wanted, old_count = checked(model, wanted), len(model.weights)
    before, rows = model, _rows_for(model, wanted, named)
    given = (Name(*node, text, BY_USER) for node, text in wanted.rename_at.items())
    model = replace(model, naming=model.naming.with_names(given))
    if wanted.ids or wanted.promote:
        model = _with_rows_moved(model, wanted, rows)
    added = list(range(old_count, len(model.weights)))
    model, changed = _with_clusters_changed(model, wanted, rows)
    return replace(model, naming=model.naming.outdated(_changed_elsewhere(before, model, rows))), added + changed


def _changed_elsewhere(before: Model, after: Model, rows: EditRows) -> list[Node]:
    """The clusters of other levels that have gained or lost enough rows to need a new name."""
    if len(after.counts) == 1 or len(after.edits) == len(before.edits):
        return []
    was, now = (model.predict(rows.scores, texts=rows.texts).paths for model in (before, after))
    return [
        (level, number)
        for level, count in enumerate(after.counts)
        for number in range(count if level != after.chosen_level else 0)
        if np.sum((was[:, level] == number) != (now[:, level] == number)) > _CHANGE * np.sum(was[:, level] == number)
    ]


def _rows_for(model: Model, wanted: Corrections, named: NamedRows) -> EditRows:
    scores = model.kept_scores
    ids_of_target = wanted.move | dict(enumerate(wanted.new.values(), len(model.weights)))
    moved = [(*named[number], target) for target, ids in ids_of_target.items() for number in ids]
    target_of_text: dict[str, int] = {}
    for text, _, target in moved:
        if target_of_text.setdefault(text, target) != target:
            raise DomainclustError(f"Copies of {text[:50]!r} are moved to two clusters. A model can know only one.")
    if moved:
        own = np.array([each for _, each, _ in moved], dtype=np.float32)
        is_named = nearest(unit_rows(scores), unit_rows(own), 1)[1][:, 0] > SAME_ROW
        scores = np.vstack([scores[~is_named], own])
    kept = len(scores) - len(moved)
    texts, targets = [""] * kept + [each[0] for each in moved], [-1] * kept + [each[2] for each in moved]
    return EditRows(scores, model.reducer.points(scores), texts, np.array(targets))


def _with_rows_moved(model: Model, wanted: Corrections, rows: EditRows) -> Model:
    old_count, before = len(model.weights), model.predict(rows.scores, texts=rows.texts)
    total = old_count + len(wanted.new) + len(wanted.promote)
    for level, child in wanted.promote:
        is_child = before.paths[:, level] == child
        if not is_child.any():
            raise DomainclustError(f"Cluster {level}.{child} has no rows any more. See the last run's levels.csv.")
        if (is_child == (before.clusters == before.clusters[is_child][0])).all():
            raise DomainclustError(f"{level}.{child} is all of cluster {before.clusters[is_child][0]}. Leave it out.")
    promotions = tuple((*node, number) for number, node in enumerate(wanted.promote, total - len(wanted.promote)))
    splits = borders(rows, before.clusters, old_count, old_count + len(wanted.new)) if wanted.ids else ()
    placed = {text: target for text, target in zip(rows.texts, rows.targets.tolist(), strict=True) if target >= 0}
    edit = Edit(np.arange(old_count), splits, promotions, TextRules.placing(placed), np.ones(total))
    after = replace(model, edits=(*model.edits, edit)).predict(rows.scores, texts=rows.texts).clusters
    is_in_use = np.r_[model.weights > 0, np.ones(total - old_count, dtype=bool)]
    shares = (np.bincount(after[after != DROPPED], minlength=total) + 1e-9) * is_in_use / len(after)
    chosen = model.chosen_level
    names = [Name(chosen, number, text, BY_USER) for number, text in enumerate(wanted.new, old_count)]
    names += [replace(model.naming.of(level, child), level=chosen, cluster=n) for level, child, n in promotions]
    naming, keywords = model.naming.with_names(names), model.keywords + ((),) * (total - old_count)
    return replace(with_edit(model, replace(edit, shares=shares), rows), naming=naming, keywords=keywords)


def _with_clusters_changed(model: Model, wanted: Corrections, rows: EditRows) -> tuple[Model, list[int]]:
    targets = np.arange(len(model.weights))
    targets[wanted.drop] = DROPPED
    keywords = list(model.keywords)
    for group in wanted.merge:
        targets[group] = group[0]
        in_turn = (word for rank in zip_longest(*(keywords[number] for number in group)) for word in rank if word)
        keywords[group[0]] = tuple(dict.fromkeys(in_turn))[: max(len(keywords[number]) for number in group)]
    edit = Edit(targets, _splits(model, wanted.split, rows))
    for split in edit.splits:
        keywords += [keywords[split.cluster]] * (len(split.numbers) - 1)
    for retired in np.flatnonzero(targets != np.arange(len(targets))):
        keywords[retired] = ()
    changed = [group[0] for group in wanted.merge] + [int(n) for split in edit.splits for n in split.numbers]
    naming = _naming_after(model, wanted, edit).outdated((model.chosen_level, number) for number in changed)
    model = with_edit(model, edit, rows) if changed or wanted.drop else model
    return replace(model, naming=naming, keywords=tuple(keywords)), changed


def _naming_after(model: Model, wanted: Corrections, edit: Edit) -> Naming:
    """A merged cluster takes the first name of its group that the user gave. A split one's is numbered."""
    chosen, naming = model.chosen_level, model.naming
    for group in wanted.merge:
        given = [name for number in group if (name := naming.of(chosen, number)).author == BY_USER]
        naming = naming.with_names(replace(name, cluster=group[0]) for name in given[:1])
    naming = naming.with_names(Name(chosen, int(edit.targets[n]), text, BY_USER) for n, text in wanted.rename.items())
    for split in edit.splits:
        whole, pieces = naming.of(chosen, split.cluster), enumerate(split.numbers.tolist(), 1)
        naming = naming.with_names(Name(chosen, n, f"{whole.text} ({piece})", whole.author) for piece, n in pieces)
    return naming.without({(chosen, number) for number, target in enumerate(edit.targets) if target != number})


def _splits(model: Model, pieces_of: dict[int, int], rows: EditRows) -> tuple[Split, ...]:
    if not pieces_of:
        return ()
    clusters, unused, splits = model.predict(rows.scores, texts=rows.texts).clusters, count(len(model.weights)), []
    for cluster, pieces in sorted(pieces_of.items()):
        members = clusters == cluster
        if members.sum() < _ROWS_PER_PIECE * pieces:
            raise DomainclustError(
                f"The model keeps only {members.sum()} rows of cluster {cluster}, too few for {pieces} pieces. "
                "Ask for fewer, or fit again on more of such text."
            )
        numbers = [cluster, *islice(unused, pieces - 1)]
        splits.append(Split.fit(cluster, rows.scores[members], rows.points[members], numbers))
    return tuple(splits)
