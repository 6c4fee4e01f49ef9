import gzip
import json

import pyarrow
import pyarrow.parquet
import pytest
from helpers import topic_rows, write_table
from hypothesis import given
from hypothesis import strategies as st

from domainclust import DomainclustError
from domainclust.corpus.corpus import open_corpus
from domainclust.corpus.files.decoding import TextFile
from domainclust.corpus.options import DataOptions
from domainclust.corpus.spread import SpreadCorpus
from domainclust.engines.local import LocalEngine


def both(path, tmp_path, **options):
    options = DataOptions(path=str(path), per_domain="all", **options)
    return open_corpus(options, tmp_path), SpreadCorpus(options, LocalEngine(), tmp_path / ".blocks", tmp_path, 7)


@given(text=st.text("aé語 \n\r\ufeff", max_size=60), size=st.integers(1, 20))
def test_the_pieces_of_a_file_hold_each_line_once(tmp_path_factory, text, size):
    path = tmp_path_factory.getbasetemp() / "pieces.txt"
    path.write_bytes(f"first\n{text}".encode())
    file = TextFile(path)
    assert [line for piece in file.pieces(size) for line in piece.lines()] == list(file.lines())


@pytest.mark.parametrize("name", ["a.txt", "wide.txt", "a.jsonl", "a.jsonl.gz", "a.csv", "a.parquet", "", "*.txt"])
def test_workers_read_the_rows_that_the_head_would(tmp_path, name):
    rows, folder = [*topic_rows(20), ("music", ""), *topic_rows(3, seed=1)], tmp_path / "in"
    folder.mkdir()
    records = [{"text": text, "label": label, "n": n % 3} for n, (label, text) in enumerate(rows)]
    lines = "\n\n".join(map(json.dumps, records)).encode()
    (folder / "a.jsonl").write_bytes(lines)
    (folder / "a.jsonl.gz").write_bytes(gzip.compress(lines))
    (folder / "a.txt").write_text("\r\n".join(text for _, text in rows), encoding="utf-8-sig", newline="")
    (folder / "wide.txt").write_text("\n".join(text for _, text in rows), encoding="utf-16")
    write_table(folder / "a.csv", rows)
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(records), folder / "a.parquet", row_group_size=9)
    held, spread = both(folder / name, tmp_path)
    assert list(spread.rows()) == list(held.rows()) and len(spread.blocks) > 5
    assert (len(spread), spread.blank_rows, spread.label_names) == (len(held), held.blank_rows, held.label_names)
    assert spread.cells_of(held.ids[::5], LocalEngine()) == held.cells_of(held.ids[::5], LocalEngine())
    assert spread.take([0, 9, 62]) == held.take([0, 9, 62])


def test_a_bad_line_in_a_later_piece_is_named_by_its_number(tmp_path):
    (tmp_path / "a.jsonl").write_text('{"text": "some words here"}\n' * 2000 + "{oops\n")
    with pytest.raises(DomainclustError, match="Line 2001 "):
        SpreadCorpus(DataOptions(path=str(tmp_path / "a.jsonl")), LocalEngine(), tmp_path, tmp_path, 50)
