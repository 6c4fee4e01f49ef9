"""How often the groups' ranges hold the coders' share, on a survey in long form with several topics a row.

The coders' topics stand in for the user's answers and checks. Their file has the columns id and answer.
"""

from pathlib import Path

import numpy as np

from domainclust import DomainClusterer
from domainclust.hub import silence_hub
from domainclust.rendering.table import Table
from scripts.common import parser, publish, read_csv

ANSWERS, CHECKS, LEAST_ROWS = 200, 200, 100


def held_in_one_draw(clusterer: DomainClusterer, topics: list[list[str]], rows_of: dict[str, list[int]]) -> list[bool]:
    clusterer.answer({row["id"]: topics[row["id"]] for row in clusterer.check(CHECKS)})
    held = [
        cell["low"] <= round(np.mean([cell["name"] in topics[row] for row in rows]), 6) <= cell["high"]
        for cell in clusterer.groups_ or []
        if len(rows := rows_of.get(cell["group"], [])) > LEAST_ROWS and any(cell["name"] in own for own in topics)
    ]
    clusterer.undo().undo()
    return held


if __name__ == "__main__":
    silence_hub()
    arguments = parser(__doc__, corpus=False)
    arguments.add_argument("survey", type=Path)
    arguments.add_argument("codes", type=Path)
    for column in ("text", "group", "question"):
        arguments.add_argument(f"--{column}", required=column != "question", help="the column's name")
    arguments.add_argument("--draws", type=int, default=12)
    options = arguments.parse_args()
    records, answer_of = read_csv(options.survey), {int(row["id"]): row["answer"] for row in read_csv(options.codes)}
    answers = (answer_of.get(number, "") for number in range(len(records)))
    topics = [[name for name in answer.split("; ") if name not in ("", "none")] for answer in answers]
    rows_of: dict[str, list[int]] = {}
    for number, record in enumerate(records):
        if record[options.text].strip():
            rows_of.setdefault(record[options.group], []).append(number)
    settings = {f"data.{name}_column": getattr(options, name) for name in ("text", "group", "question")}
    clusterer = DomainClusterer(settings=settings).fit(str(options.survey))
    asked = {row["id"]: topics[row["id"]] for row in clusterer.ask(ANSWERS)}
    found = clusterer.answer(asked, several=True).topics_
    pairs = [(set(found[row]), set(own)) for row, own in enumerate(topics) if row not in asked]
    f1 = 2 * sum(len(ours & theirs) for ours, theirs in pairs) / sum(len(ours) + len(theirs) for ours, theirs in pairs)
    held = np.concatenate([held_in_one_draw(clusterer, topics, rows_of) for _ in range(options.draws)])
    row = [f"{100 * f1:.1f}", str(len(held)), f"{100 * held.mean():.1f}"]
    publish(
        Table("A survey's groups, in percent", ["micro F1", "ranges", "that hold"], [row]), options.output, "groups"
    )
