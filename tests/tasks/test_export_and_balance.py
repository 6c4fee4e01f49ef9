import json
from collections import Counter

import numpy as np
import pandas
import pytest
from helpers import csv_rows, json_lines, topic_rows
from hypothesis import given
from hypothesis import strategies as st
from saving import save

from domainclust import DomainClusterer
from domainclust.selection.quotas import quotas

ROWS = [{"id": n, "cluster": "mine", "text": text} for n, (_, text) in enumerate([*topic_rows(8), ("", "")])]
READERS = {
    "csv": pandas.read_csv,
    "tsv": pandas.read_table,
    "jsonl": lambda path: pandas.read_json(path, lines=True),
    "array": pandas.read_json,
    "parquet": pandas.read_parquet,
    "xlsx": pandas.read_excel,
}


@pytest.mark.parametrize("layout", READERS)
@pytest.mark.slow
def test_export_gives_back_the_users_table_with_three_more_columns(cli, tmp_path, layout):
    path = save(tmp_path, ROWS, layout)
    fit = cli(f"data.path={path}", "k=3", "export=true").folder
    names = {each["cluster"]: each["name"] for each in json.loads((fit / "clusters.json").read_bytes())}
    for folder in (fit, cli("task=predict", f"model={fit}", f"data.path={path}", "export=true").folder):
        table, rows = READERS[layout](folder / f"clustered{path.suffix}"), json_lines(folder / "assignments.jsonl")[:-1]
        assert table.iloc[:, :3].equals(READERS[layout](path)) and table.iloc[-1, 3:].isna().all()
        assert table.iloc[:-1, 3:].to_dict("records") == [
            {"cluster_2": r["cluster"], "cluster_name": names[r["cluster"]], "probability": r["probability"]}
            for r in rows
        ]


def test_export_of_formats_without_columns(cli, tmp_path):
    folder = cli(f"data.path={save(tmp_path, ROWS, 'tmx')}", "k=1", "export=true").folder
    assert (folder / "clustered.tmx").read_text("utf-8").count('<tu><prop type="x-cluster">0</prop>') == 24
    for side in ("de", "en"):
        (tmp_path / f"p.{side}").write_text(f"oven {side}\nmast {side}\n")
    [first, _] = csv_rows(cli("data.path=p.en", "k=1", "export=true").folder / "clustered.csv")
    assert list(first) == ["de", "en", "cluster", "cluster_name", "probability"] and first["de"] == "oven de"


@pytest.fixture
def balance(cli, tmp_path):
    texts = [text for _, text in topic_rows(90)]
    texts = texts[:90] + texts[90:130] + texts[180:190]
    (tmp_path / "p.en").write_text("\n".join(texts), encoding="utf-8")
    (tmp_path / "p.de").write_text("\n".join(texts).upper(), encoding="utf-8")
    cli("data.path=p.en", "k=3", "estimator=sample", "pca.components=2", "output_dir=fit")
    return lambda *arguments, **options: cli("task=balance", "model=fit", "data.path=p.en", *arguments, **options)


@pytest.mark.parametrize(
    ("settings", "drawn", "warning"),
    [
        ("balance.size=30", [10, 10, 10], None),
        ("balance.size=60", [25, 25, 10], "2 has 10 of 20"),
        ("balance.size=500", [90, 40, 10], "360 short"),
        ("balance.size=28 balance.temperature=1", [18, 8, 2], None),
        ("balance.size=30 balance.temperature=2", [15, 10, 5], None),
        ("balance.size=20 balance.weights=[1,3,0]", [5, 15, 0], None),
        ("balance.size=12 balance.weights={2:1,0:2}", [8, 0, 4], None),
    ],
)
@pytest.mark.slow
def test_balance_draws_in_the_shares_asked_with_sides_aligned(balance, settings, drawn, warning):
    done = balance(*settings.split())
    rows = json_lines(done.folder / "selected.jsonl")
    assert Counter(row["cluster"] for row in rows) == Counter(dict(enumerate(drawn)))
    assert len({row["id"] for row in rows}) == len(rows)
    assert (done.folder / "selection.de").read_text("utf-8").splitlines() == [row["text"].upper() for row in rows]
    assert warning in done.err if warning else "too few" not in done.err


def test_balance_is_seeded_and_the_class_draws_alike(balance, tmp_path):
    first, other = (json_lines(balance("balance.size=9", f"seeds=[{n}]").folder / "selected.jsonl") for n in (0, 1))
    ours = DomainClusterer.load("fit", cache_dir=tmp_path / "cache").balance("p.en", 9)
    assert ours.ids.tolist() == [row["id"] for row in first] != [row["id"] for row in other]


def test_wrong_balance_settings_are_refused_before_any_reading(balance):
    for settings in ("", "balance.weights=[1,2]", "balance.weights={9:1}", "balance.temperature=0"):
        error = balance(*([settings, "balance.size=5"] if settings else []), status=1).err
        assert error.startswith("error:") and "balance." in error


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 40)), min_size=1, max_size=8), st.integers(1, 200))
def test_quotas_add_up_and_take_no_more_than_there_is(pairs, total):
    shares, sizes = np.array(pairs).T
    drawn = quotas(shares.astype(float), sizes, total)
    assert drawn.sum() == min(total, sizes[shares > 0].sum()) and (drawn <= sizes * (shares > 0)).all()
