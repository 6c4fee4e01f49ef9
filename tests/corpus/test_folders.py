import json
import logging

import pytest
from helpers import json_lines, read, topic_rows
from saving import parquet, tarred, zipped

from domainclust import DomainclustError


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


@pytest.mark.parametrize("pack", [zipped, tarred, None])
@pytest.mark.slow
def test_an_archive_and_its_folder_agree_and_a_typed_split_is_obeyed(cli, tmp_path, pack):
    files = {f"{split}.jsonl": json.dumps({"text": f"oven {split}"}).encode() for split in ("dev", "test", "train")}
    files = {name: (content + b"\n") * 2 for name, content in files.items()}
    path = fill(tmp_path, {"set": pack(files)}) / "set" if pack else fill(tmp_path / "set", files)

    def rows(*arguments):
        found = json_lines(cli(f"data.path={path}", "k=1", *arguments).folder / "assignments.jsonl")
        return [(row["text"], row["label"]) for row in found]

    assert read(path)[::2] == [("oven dev", None), ("oven test", None), ("oven train", None)]
    for split in ("dev", "test"):
        assert rows(f"data.split={split}") == [(f"oven {split}", None)] * 2
    assert "train, dev, test" in cli(f"data.path={path}", "data.split=valid", status=1).err


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ("data/train-00000-of-00002.txt data/train-00001-of-00002.txt data/test-00000-of-00001.txt", [None] * 3),
        ("train-00000-of-00002-9f3ab1c2d4e5f607.txt train-00001-of-00002-0b1c2d3e4f5a6978.txt", [None] * 2),
        ("1.txt 2.txt 10.txt", [None] * 3),
        ("news_2019.txt news_2020.txt", [None] * 2),
        ("shard_0/a.txt shard_1/a.txt", [None] * 2),
        ("law-1.txt law-2.txt med-1.txt med-2.txt", ["law", "law", "med", "med"]),
        ("test/neg/a.txt train/neg/a.txt train/pos/a.txt", ["neg", "neg", "pos"]),
        ("0/a.txt 1/a.txt", ["0", "1"]),
    ],
)
def test_shards_and_splits_are_not_labels(tmp_path, names, labels):
    assert [label for _, label in read(fill(tmp_path, dict.fromkeys(names.split(), "a line")))] == labels


def test_parquet_shards_by_a_glob(tmp_path):
    fill(tmp_path, {f"set/part-{n}.parquet": parquet([{"text": f"row {n}"}]) for n in range(3)} | {"set/x.txt": "no"})
    assert read(tmp_path / "set" / "part-*.parquet") == [(f"row {n}", None) for n in range(3)]


@pytest.mark.parametrize("suffix", ["", ".txt"])
def test_a_document_a_file(cli, tmp_path, suffix):
    rows = topic_rows(5)
    files = {f"{label}/{text[:3]}{n}{suffix}": text.replace(" ", "\n") for n, (label, text) in enumerate(rows)}
    fill(tmp_path / "docs", files | {"logo.png": b"\x89PNG"})
    assert "data.unit=file" in cli("data.path=docs", "k=3", status=0 if suffix else 1).err
    done = cli("data.path=docs", "k=3", "data.unit=file", "split=true")
    found = json_lines(done.folder / "assignments.jsonl")
    assert {row["source"]: row["text"] for row in found} == files and "logo.png" in done.err
    for row in found:
        assert row["label"] == row["source"].split("/")[0]
        assert (done.folder / f"clusters/cluster-{row['cluster']}" / row["source"]).read_text("utf-8") == row["text"]


def test_a_folder_of_many_sides_is_listed_a_few_times_only(tmp_path, monkeypatch):
    fill(tmp_path, {f"{n}.{side}": side for n in range(40) for side in ("en", "de")})
    listings, iterdir = [], type(tmp_path).iterdir
    monkeypatch.setattr(type(tmp_path), "iterdir", lambda folder: listings.append(folder) or iterdir(folder))
    assert read(tmp_path) == [("en", None)] * 40 and len(listings) < 5


def test_an_earlier_run_inside_the_corpus_is_not_read(cli, tmp_path):
    fill(tmp_path / "set", {"a.txt": "oven\nmast\n"})
    cli("data.path=set", "k=1", "output_dir=set/run")
    assert read(tmp_path / "set") == [("oven", None), ("mast", None)]


def test_the_note_says_what_was_read(tmp_path, caplog):
    caplog.set_level(logging.INFO, "domainclust")
    read(fill(tmp_path, {"a.csv": "id;category;body\n1;web;Stir it\n2;shop;\n".encode("utf-16")}) / "a.csv")
    for fact in (
        "1 row with text and 1 without",
        "CSV (utf-16)",
        "Text: 'body'",
        "1 from 'category'",
        "First: 'Stir it'",
    ):
        assert fact in caplog.text


def test_a_pattern_that_matches_nothing(tmp_path):
    with pytest.raises(DomainclustError, match="does not exist"):
        read(tmp_path / "*.csv")
