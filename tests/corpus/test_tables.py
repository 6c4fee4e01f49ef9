import csv
import gzip
import json

import pyarrow
import pyarrow.parquet
import pytest
from helpers import read, write_table
from hypothesis import given
from hypothesis import strategies as st

from domainclust import DomainclustError
from domainclust.corpus.corpus import read_corpus
from domainclust.corpus.options import DataOptions

ROWS = [("N/A", "null"), ("007", "1e5"), ("None", 'a, b; "c"'), ("x", "two\nlines"), ("x", "stray\rreturn")]
EXPECTED = [(text, label) for label, text in ROWS]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
@pytest.mark.parametrize("above", ["", "Export, 3 May\r\n\r\n", "sep=;\r\n", "Text\r\n"])
def test_csv_layouts(tmp_path, delimiter, above):
    rows = [ROWS[0], (), ("", ""), *ROWS[1:]]
    path = write_table(tmp_path / "a.csv", rows, header=("Label", " Text "), delimiter=delimiter)
    path.write_bytes(above.encode() + path.read_bytes())
    assert read(path) == EXPECTED


@pytest.mark.parametrize("delimiter", ["\t", ",", ";"])
def test_tsv_from_a_spreadsheet(tmp_path, delimiter):
    assert read(write_table(tmp_path / "a.tsv", ROWS, delimiter=delimiter)) == EXPECTED


@pytest.mark.parametrize("texts", [['"open', "next"], ['"open', 'close"'], ['"whole"', 'in "the" middle']])
def test_quotes_in_plain_tsv_are_text(tmp_path, texts):
    (path := tmp_path / "a.tsv").write_text("text\tlabel\n" + "".join(f"{text}\tx\n" for text in texts))
    assert read(path) == [(text, "x") for text in texts]


def test_a_doubtful_text_column_lists_the_columns(tmp_path):
    path = write_table(tmp_path / "a.csv", [("a b", "c d")], header=("question", "answer"))
    with pytest.raises(DomainclustError, match="text_column=1 +# 'question'\n +data.text_column=2 +# 'answer'"):
        read(path)
    assert read(path, text_column="answer", label_column=1) == [("c d", "a b")]
    assert read(path, text_column=2, header=False) == [("answer", None), ("c d", None)]


@pytest.mark.parametrize("cell", ["text", "en", "body"])
@pytest.mark.parametrize("repeated", [True, False])
def test_a_cell_that_reads_like_a_name_is_not_the_header(tmp_path, cell, repeated):
    rows = [("Meet me at the station", "photo"), ("Ring me", cell), ("Where are the keys", cell if repeated else "x")]
    assert read(write_table(tmp_path / "a.csv", rows, ("post", "kind"))) == [(text, None) for text, _ in rows]


def test_the_one_column_of_prose_is_taken_but_not_without_a_header(tmp_path):
    rows = [(n, "Anna Berg", text) for n, text in enumerate(["这家银行提高了贷款利率", "球队赢得了昨天的比赛"])]
    assert read(write_table(tmp_path / "a.csv", rows, ("n", "by", "说明"))) == [(row[2], None) for row in rows]
    with pytest.raises(DomainclustError, match="data.header=false"):
        read(write_table(tmp_path / "b.csv", rows[1:], rows[0]))


@pytest.mark.parametrize(
    ("name", "content", "first"),
    [
        ("a.csv", 'n, text, label\n1, "one, two", "a"\n2, three, b\n', "one, two"),
        ("a.tsv", 'text\tlabel\n"one\ttwo"\ta\nthree\tb\n', "one\ttwo"),
        ("a.csv", "\ufefftext,label\none,a\n\ufefftext,label\nthree,b\n", "one"),
        ("a.csv", "text,label,note,more\none,a,x\nthree,b,x\n", "one"),
    ],
    ids=["spaced", "quoted tab", "joined by cat", "last cells left out"],
)
def test_untidy_tables_give_the_clean_result(tmp_path, name, content, first):
    (tmp_path / name).write_text(content, encoding="utf-8")
    assert read(tmp_path / name) == [(first, "a"), ("three", "b")]


@pytest.mark.parametrize(
    "content", ["n,text,label\n1,first\nsecond,a\n", "text,label\nfirst\nsecond,a\n", "label,text\na,first\nsecond\n"]
)
def test_a_row_broken_over_lines_is_refused(tmp_path, content):
    (path := tmp_path / "a.csv").write_text(content)
    with pytest.raises(DomainclustError, match="line 3.*line break"):
        read(path)


@pytest.mark.parametrize(
    ("body", "message"), [('x,"open\ny,b\n', "line 2.*quote"), ("x,a\ny,b,c\n", "Line 3.*3 cells")]
)
def test_a_broken_csv_row_is_named(tmp_path, body, message):
    (path := tmp_path / "a.csv").write_text("label,text\n" + body)
    with pytest.raises(DomainclustError, match=message):
        read(path)


def test_json_lines_keep_numbers_as_typed_and_find_late_labels(tmp_path):
    (path := tmp_path / "a.jsonl").write_text('{"text": 1e5}\n\n{"text": "half \\ud83d", "label": 1.50}\n')
    assert read(path) == [("1e5", None), ("half ?", "1.50")]


def test_translation_records(tmp_path):
    (path := tmp_path / "a.jsonl").write_text(json.dumps({"translation": {"en": "yes", "de": "ja"}}))
    assert read(path, language="de") == [("ja", None)]


def test_parquet_plain_and_gzipped(tmp_path):
    table = pyarrow.table({"domain": [label for label, _ in ROWS], "sentence": [text for _, text in ROWS]})
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    (tmp_path / "b.parquet.gz").write_bytes(gzip.compress((tmp_path / "a.parquet").read_bytes()))
    assert read(tmp_path / "a.parquet") == read(tmp_path / "b.parquet.gz") == EXPECTED


def test_hub_source_names_its_classes(tmp_path):
    import datasets

    features = datasets.Features({"text": datasets.Value("string"), "label": datasets.ClassLabel(names=["law", "it"])})
    datasets.Dataset.from_dict({"text": ["a", "b"], "label": [1, 0]}, features).save_to_disk(tmp_path / "set")
    corpus = read_corpus(DataOptions(source="hub", name=str(tmp_path / "set")), tmp_path)
    assert [(row.text, row.label) for row in corpus.rows()] == [("a", "it"), ("b", "law")]


def test_hub_source_goes_through_load_dataset(tmp_path, monkeypatch):
    import datasets

    monkeypatch.setattr(datasets.config, "HF_DATASETS_CACHE", tmp_path / "cache")
    (tmp_path / "set").mkdir()
    (tmp_path / "set" / "train.jsonl").write_text('{"text": "a"}\n')
    assert list(read_corpus(DataOptions("hub", name=str(tmp_path / "set"), split="train"), tmp_path).sentences()) == [
        "a"
    ]
    with pytest.raises(DomainclustError, match="data.split"):
        read_corpus(DataOptions("hub", name=str(tmp_path / "set"), split="absent"), tmp_path)


@given(
    texts=st.lists(st.text('ab ,;"\n\t|é', max_size=12).map("x{}".format), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_the_csv_module_writes_is_read_back(tmp_path_factory, texts, delimiter, quoting):
    path = tmp_path_factory.mktemp("csv") / "a.csv"
    write_table(path, [("l", text) for text in texts], delimiter=delimiter, quoting=quoting)
    assert read(path) == [(text, "l") for text in texts]


@pytest.mark.parametrize(("others", "wanted"), [(["Food", "Tea"], None), (["EU", "APAC"], "NA"), (["Food", ""], "NA")])
def test_na_is_missing_only_as_r_writes_it(tmp_path, others, wanted):
    path = write_table(tmp_path / "a.csv", [(label, "a few words of text") for label in ("NA", *others)])
    assert read(path)[0][1] == wanted
