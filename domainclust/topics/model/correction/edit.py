"""Applies an edit to a model. Only moved rows need their text, since the rest is done on the reference rows."""

from dataclasses import replace
from itertools import count, islice, zip_longest

import numpy as np

from domainclust.clustering.starts import pieces_by_size
from domainclust.errors import EditError
from domainclust.topics.description.naming import BY_USER, Name, Naming
from domainclust.topics.guidance.edits import DROPPED, Edit, Split
from domainclust.topics.guidance.pins import EXAMPLE, NOTHING, Pins
from domainclust.topics.model.assignment import Rows
from domainclust.topics.model.correction.borders import borders
from domainclust.topics.model.correction.corrections import Corrections
from domainclust.topics.model.correction.tree import TINY_SHARE, shares_after, with_edit
from domainclust.topics.model.guidance import Guidance
from domainclust.topics.model.model import Model
from domainclust.topics.model.reference import Reference

_ROWS_PER_PIECE = 2


def edited(model: Model, reference: Reference, wanted: Corrections, moved: Rows | None = None) -> Model:
    """Returns the model after an edit.

    A merged cluster takes the lowest number of its group, and new ones take the next numbers.

    Args:
        model: The model before it.
        reference: Its reference rows.
        wanted: The corrections, already checked against the model.
        moved: The rows of ``wanted.ids``, in that order, if there are any.
    """
    before = model
    given = (Name(*node, text, BY_USER) for node, text in wanted.rename_at.items())
    model = replace(
        model, naming=model.naming.with_names(given), guidance=model.guidance.with_user_clusters([*wanted.rename])
    )
    if moved or wanted.promote:
        model = _with_rows_moved(model, reference, wanted, moved)
    model = _with_clusters_changed(model, reference, wanted)
    other_levels = [level for level in range(len(model.counts)) if level != model.chosen_level]
    if not other_levels or len(model.edits) == len(before.edits):
        return model
    was, now = (reference.rows.assigned_by(version).labels_by_level for version in (before, model))
    return replace(model, naming=model.naming.outdated_by(was, now, other_levels))


def with_numbers_used(model: Model, reference: Reference, used: int) -> Model:
    """Returns the model whose next new cluster gets the number ``used``, since lower ones were given out and undone."""
    if used <= len(model.weights):
        return model
    shares = np.pad(model.weights, (0, used - len(model.weights)))
    return with_edit(model, Edit(np.arange(len(model.weights)), shares=shares), reference.rows)


def with_empty_clusters(model: Model, reference: Reference, count: int) -> Model:
    """Adds ``count`` clusters, which take the next numbers and get only the rows that are pinned to them."""
    shares = np.r_[model.weights, np.full(count, TINY_SHARE)]
    return with_edit(model, Edit(np.arange(len(model.weights)), shares=shares), reference.rows)


def without_empty_clusters(model: Model, reference: Reference, clusters: list[int]) -> Model:
    """Removes those of the given clusters that have neither rows nor a description."""
    guidance = model.guidance
    described = {description.cluster for description in guidance.descriptions}
    empty = [n for n in clusters if n >= 0 and model.weights[n] <= TINY_SHARE and n not in described]
    if not empty:
        return model
    parts = guidance.parts.only(~np.isin(guidance.parts.clusters, empty)) if guidance.parts else None
    guidance = replace(guidance, parts=parts, user_clusters=tuple(n for n in guidance.user_clusters if n not in empty))
    shares = np.where(np.isin(np.arange(len(model.weights)), empty), 0, model.weights)
    return replace(with_edit(model, Edit(np.arange(len(shares)), shares=shares), reference.rows), guidance=guidance)


def _with_rows_moved(model: Model, reference: Reference, wanted: Corrections, moved: Rows | None) -> Model:
    """Applies the moves, new clusters and promotions of an edit."""
    old_count, chosen = len(model.weights), model.chosen_level
    first_promoted = old_count + len(wanted.new)
    total = first_promoted + len(wanted.promote)
    _require_promotable(model, reference, wanted)
    promotions = tuple((*node, number) for number, node in enumerate(wanted.promote, first_promoted))
    ids_of_target = wanted.move | dict(enumerate(wanted.new.values(), old_count))
    guidance = model.guidance.with_reshaped([*ids_of_target, *range(first_promoted, total)])
    splits: tuple[Split, ...] = ()
    if moved:
        assert moved.texts is not None
        targets = [target for target, ids in ids_of_target.items() for _ in ids]
        pins = Pins.of(moved.texts, targets, NOTHING if wanted.alone else EXAMPLE, moved.reduced)
        guidance = replace(guidance, pins=guidance.pins.then(pins))
        if not wanted.alone:
            splits = borders(model, reference, moved.reduced, np.array(targets))
    rejections = guidance.standing_rejections
    edit = Edit(np.arange(old_count), splits, promotions, shares=np.ones(total), rejections=rejections)
    is_in_use = np.r_[model.weights > 0, np.ones(total - old_count, dtype=bool)]
    shares = shares_after(model, edit, reference.rows, is_in_use)
    names = [Name(chosen, number, text, BY_USER) for number, text in enumerate(wanted.new, old_count)]
    names += [replace(model.naming.of(level, child), level=chosen, cluster=n) for level, child, n in promotions]
    model = with_edit(model, replace(edit, shares=shares), reference.rows)
    return replace(model, naming=model.naming.with_names(names), guidance=guidance)


def _require_promotable(model: Model, reference: Reference, wanted: Corrections) -> None:
    before = reference.rows.assigned_by(model)
    for level, child in wanted.promote:
        is_child = before.labels_by_level[:, level] == child
        if not is_child.any():
            raise EditError(
                f"Cluster {level}.{child} has no rows any more. See the last run's levels.csv.",
                "That finer topic has no rows any more.",
            )
        parent = before.clusters[is_child][0]
        if (is_child == (before.clusters == parent)).all():
            raise EditError(
                f"{level}.{child} is all of cluster {parent}. Leave it out.",
                "It has all the rows of the topic above it. Rename that one instead.",
            )


def _with_clusters_changed(model: Model, reference: Reference, wanted: Corrections) -> Model:
    """Applies the merges, splits, drops and renamings of an edit."""
    targets = np.arange(len(model.weights))
    targets[wanted.drop] = DROPPED
    for group in wanted.merge:
        targets[group] = group[0]
    edit = Edit(targets, _splits(model, reference, wanted.split))
    if wanted.drop and not wanted.drops_untagged:
        edit = replace(edit, for_untagged=tuple(number for number in model.numbers if targets[number] == number))
    changed = [group[0] for group in wanted.merge] + [int(n) for split in edit.splits for n in split.numbers]
    naming = _naming_after(model, wanted, edit).outdated((model.chosen_level, number) for number in changed)
    if not changed and not wanted.drop:
        return replace(model, naming=naming)
    guidance = _guidance_after(model, edit).with_reshaped([*changed, DROPPED] if wanted.drop else changed)
    keywords = _keywords_after(model, wanted, edit)
    return replace(with_edit(model, edit, reference.rows), naming=naming, keywords=keywords, guidance=guidance)


def _splits(model: Model, reference: Reference, pieces_of: dict[int, int]) -> tuple[Split, ...]:
    unused, splits = count(len(model.weights)), []
    for cluster, pieces in sorted(pieces_of.items()):
        members = reference.rows.assigned_by(model).clusters == cluster
        if members.sum() < _ROWS_PER_PIECE * pieces:
            raise EditError(
                f"The model keeps only {members.sum()} rows of cluster {cluster}, too few for {pieces} pieces. "
                "Ask for fewer, or fit again on more of such text.",
                f"That topic has too few different rows for {pieces} pieces.",
            )
        piece_of_row = pieces_by_size(reference.rows.reduced[members], pieces)
        numbers = [cluster, *islice(unused, pieces - 1)]
        splits.append(Split.of(cluster, reference.smoothed[members], piece_of_row, numbers))
    return tuple(splits)


def _guidance_after(model: Model, edit: Edit) -> Guidance:
    guidance = model.guidance

    def still_rejected(cluster: int) -> list[int]:
        """A row that is not of one topic may well be of another that was merged with it."""
        is_merged = (edit.targets == edit.targets[cluster]).sum() > 1
        return [] if is_merged or edit.targets[cluster] == DROPPED else edit.successors(cluster)

    return replace(
        guidance,
        rejections=guidance.rejections.renumbered(still_rejected),
        pins=_pins_after(guidance.pins, model, edit),
        model_answers=_pins_after(guidance.model_answers, model, edit),
        keywords=guidance.keywords.renumbered(edit.successors),
        user_clusters=tuple(number for number in guidance.user_clusters if edit.targets[number] == number),
    )


def _pins_after(pins: Pins, model: Model, edit: Edit) -> Pins:
    """Moves pins with their cluster. Where it is split, each goes to the piece that its vector lies in."""
    piece_of_pin = dict[int, int]()
    for split in edit.splits:
        if len(inside := np.flatnonzero(pins.clusters[pins.with_vectors] == split.cluster)):
            pieces = split.clusters_of(Rows(pins.reduced[inside]).smoothed_by(model))
            piece_of_pin |= zip((pins.with_vectors.start + inside).tolist(), pieces.tolist(), strict=True)
    return pins.renumbered(edit.successors, piece_of_pin)


def _keywords_after(model: Model, wanted: Corrections, edit: Edit) -> tuple[tuple[str, ...], ...]:
    """Returns keywords that serve until there is text to find new ones in.

    A merged cluster takes its parts' in turn.
    """
    keywords = [model.keywords_of(n) if target == n else () for n, target in enumerate(edit.targets.tolist())]
    for group in wanted.merge:
        of_parts = list(map(model.keywords_of, group))
        in_turn = (word for rank in zip_longest(*of_parts) for word in rank if word)
        keywords[group[0]] = tuple(dict.fromkeys(in_turn))[: max(map(len, of_parts))]
    for split in edit.splits:
        keywords += [keywords[split.cluster]] * (len(split.numbers) - 1)
    return tuple(keywords)


def _naming_after(model: Model, wanted: Corrections, edit: Edit) -> Naming:
    """Returns the names after an edit.

    A merged cluster takes the first name of its group that the user gave. A split one's pieces get its name, numbered.
    """
    chosen, naming = model.chosen_level, model.naming
    for group in wanted.merge:
        given = [name for number in group if (name := naming.of(chosen, number)).author == BY_USER]
        naming = naming.with_names(replace(name, cluster=group[0]) for name in given[:1])
    naming = naming.with_names(Name(chosen, int(edit.targets[n]), text, BY_USER) for n, text in wanted.rename.items())
    for split in edit.splits:
        whole, taken = naming.of(chosen, split.cluster), {name.text for name in naming.names}
        free = (text for piece in count(1) if (text := f"{whole.text} ({piece})") not in taken)
        naming = naming.with_names(Name(chosen, number, next(free), whole.author) for number in split.numbers.tolist())
    return naming.without({(chosen, number) for number, target in enumerate(edit.targets) if target != number})
