import io
import json
import logging
import pickle

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest
from helpers import PACKERS, json_lines, read, topic_rows
from hypothesis import given, settings
from hypothesis import strategies as st
from saving import LAYOUTS, UNLABELLED, WRAPPERS, save, tarred, tmx, workbook, zipped

from domainclust import DomainclustError
from domainclust.corpus.files import compression
from domainclust.corpus.finding import sources

ROWS = [{"id": n, "label": label, "text": text} for n, (label, text) in enumerate(topic_rows(8))]
WORDS = ["text", "en", "label", "the", "Größe", "café", "NaN", "12", "=1", '"', ",", ";", "|", "\t", "\n", "<b>", "{"]


def expected(rows, layout):
    texts = (" ".join(row["text"].split()) if layout in ("srt", "vtt") else row["text"] for row in rows)
    return [(text, None if layout in UNLABELLED else row["label"]) for text, row in zip(texts, rows, strict=True)]


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_format_in_every_wrapper(tmp_path, layout, wrapper):
    assert read(save(tmp_path, ROWS, layout, wrapper=wrapper)) == expected(ROWS, layout)


@pytest.mark.parametrize("suffix", ["txt", "csv", "json", "dat"])
@pytest.mark.parametrize(
    "layout", ["csv", "tsv", "jsonl", "array", "indented array", "parquet", "xlsx", "tmx", "wrapped", "mbox", "srt"]
)
def test_the_first_bytes_beat_a_misleading_suffix(tmp_path, layout, suffix):
    assert read(save(tmp_path, ROWS, layout, suffix=suffix)) == expected(ROWS, layout)


@settings(max_examples=600)
@given(
    cells=st.lists(
        st.tuples(st.lists(st.sampled_from(WORDS), min_size=1, max_size=6), st.sampled_from(WORDS[:8])),
        min_size=1,
        max_size=8,
    ),
    order=st.permutations(["id", "label", "text"]),
    layout=st.sampled_from(list(LAYOUTS)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    wrapper=st.sampled_from(list(WRAPPERS)),
)
def test_a_random_table_is_read_back_or_refused(tmp_path_factory, cells, order, layout, encoding, wrapper):
    rows = [{"id": n, "label": label, "text": " ".join(words).strip() or "x"} for n, (words, label) in enumerate(cells)]
    rows = [{name: row[name] for name in order} for row in rows]
    path = save(tmp_path_factory.mktemp("table"), rows, layout, encoding, wrapper)
    try:
        assert read(path) == expected(rows, layout)
    except DomainclustError:
        assert encoding == "cp1252" or layout == "tsv"  # Only these can be in doubt.


@pytest.mark.parametrize("layout", ["array", "xlsx", "tmx", "parquet", "mbox", "vtt", "survey"])
def test_split_and_select_write_the_format_back(cli, tmp_path, layout):
    path = save(tmp_path, ROWS, layout, wrapper=".xz")
    suffix, everything = LAYOUTS[layout][0], expected(ROWS, layout)
    folder = cli(f"data.path={path}", "k=3", "split=true").folder
    ids = [row["id"] for row in json_lines(folder / "assignments.jsonl") if row["cluster"] == 1]
    assert read(folder / f"clusters/cluster-1.{suffix}") == [everything[n] for n in ids]
    (tmp_path / "seed.txt").write_text("oven flour\nbutter garlic\n")
    folder = cli("task=select", f"data.path={path}", "select.seed=seed.txt", "select.top=5").folder
    ids = [row["id"] for row in json_lines(folder / "selected.jsonl")]
    assert read(folder / f"selection.{suffix}") == [everything[n] for n in ids]
    if layout == "tmx":
        assert read(folder / "selection.tmx", language="de") == [(f"Nummer {n}", None) for n in ids]


def test_text_written_to_a_workbook_stays_text(cli, tmp_path):
    path = save(tmp_path, [*ROWS, {"id": 2.5, "label": "007", "text": "=1+1 oven"}], "xlsx")
    folder = cli(f"data.path={path}", "k=1", "split=true").folder
    last = list(openpyxl.load_workbook(folder / "clusters/cluster-0.xlsx").active)[-1]
    assert [(cell.value, cell.data_type) for cell in last] == [(2.5, "n"), ("007", "s"), ("=1+1 oven", "s")]


def test_a_sheet_can_be_chosen(tmp_path, caplog):
    caplog.set_level(logging.INFO, "domainclust")
    book = openpyxl.load_workbook(io.BytesIO(workbook(ROWS)))
    book.create_sheet("Empty", 0)
    other = book.create_sheet("2024")
    for row in (["text"], ["other"]):
        other.append(row)
    book.save(path := tmp_path / "a.xlsx")
    assert read(path) == expected(ROWS, "xlsx") and "sheet 'Sheet' of 'Empty', 'Sheet', '2024'" in caplog.text
    assert read(path, sheet=2024) == read(path, sheet=3) == [("other", None)]
    with pytest.raises(DomainclustError, match="no sheet 'x'.*'2024'"):
        read(path, sheet="x")


def test_tmx_drops_formatting_codes_and_names_its_languages(tmp_path):
    content = tmx([{"text": "Press X now"}]).replace("X", "<bpt>&lt;b&gt;</bpt><hi>Save</hi><ept>&lt;/b&gt;</ept>")
    (path := tmp_path / "a.tmx").write_text(content.replace("?>", '?><!DOCTYPE tmx SYSTEM "tmx14.dtd">'))
    assert read(path) == [("Press Save now", None)]
    with pytest.raises(DomainclustError, match="no side in fr.*de, en-gb"):
        read(path, language="fr")


def test_a_column_that_python_cannot_convert_passes_through(cli, tmp_path):
    times = pyarrow.array([2**63 - 1 - n for n in range(len(ROWS))], pyarrow.timestamp("us"))
    table = pyarrow.Table.from_pylist(ROWS).append_column("seen", times)
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    folder = cli("data.path=a.parquet", "k=1", "split=true", "report=true").folder
    assert pyarrow.parquet.read_table(folder / "clusters/cluster-0.parquet").equals(table)


def test_nan_in_json_is_blank(tmp_path):
    (path := tmp_path / "a.jsonl").write_text('{"text": NaN, "label": "a"}\n{"text": "NaN", "label": NaN}\n')
    assert read(path) == [("", "a"), ("NaN", None)]


def test_a_json_array_may_be_one_line_of_any_length(tmp_path):
    rows = [{"text": f"{n} " + "long words " * 900} for n in range(350)]
    assert read(save(tmp_path, rows, "array")) == [(row["text"], None) for row in rows]


def test_standard_input(cli, tmp_path, monkeypatch):
    path = save(tmp_path, ROWS, "csv", wrapper=".zst")
    sources._copy_of_stream.cache_clear()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    piped, plain = (cli(source, "k=3", "split=true").folder for source in ("-", path))
    assert json_lines(piped / "assignments.jsonl") == json_lines(plain / "assignments.jsonl")


ENTITY = '<?xml version="1.0"?><!DOCTYPE tmx [<!ENTITY a {}>]><tmx><body><tu>&a;</tu></body></tmx>'
REFUSED = {
    "feed.txt": (b"<items>\n<item>One</item>\n<item>Two</item>\n</items>\n", "is XML"),
    "a.txt": (b"%PDF-1.7\n", "PDF"),
    "a.xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", "Office file"),
    "a.docx": (zipped({"word/document.xml": ""}), "Word document"),
    "a.pkl": (pickle.dumps(["a"]), "pickle"),
    "a.bin": (bytes(range(256)), "binary file"),
    "twice.gz": (PACKERS["gz"](PACKERS["xz"](b"text")), "compressed twice"),
    "nested.zip": (zipped({"a.txt": zipped({"b.txt": "text"})}), "archive inside"),
    "escape.tar": (tarred({"../a.txt": b"text"}), "outside"),
    "cut.tar": (tarred({"a.txt": b"text\n" * 900})[:2000], "Cannot unpack"),
    **{f"cut.{suffix}": (pack(json.dumps(ROWS).encode())[:-20], "damaged") for suffix, pack in PACKERS.items()},
    "cut.json": (json.dumps(ROWS).encode()[:-1], "Item 24 .* one whole array"),
    "two.json": (json.dumps(ROWS).encode() * 2, "more follows"),
    "deep.json": (b"[" * 50_000, "Item 1 .* not JSON"),
    "deep.tmx": (b"<tmx>" + b"<hi>" * 500, "limit of 100"),
    "cut.tmx": (tmx(ROWS).encode()[:-30], "not whole TMX"),
    "inner.tmx": (ENTITY.format('"text"').encode(), "entities"),
    "outer.tmx": (ENTITY.format('SYSTEM "absent.txt"').encode(), "entities"),
    "deep.docx": (zipped({"word/document.xml": "<a>" * 500}), "limit of 100"),
    "entity.docx": (zipped({"word/document.xml": ENTITY.format('SYSTEM "absent.txt"')}), "entities"),
    "deep.eml": (
        b"".join(b"Content-Type: multipart/mixed; boundary=%d\n\n--%d\n" % (n, n) for n in range(1200)),
        "too deep",
    ),
    "cut.xlsx": (workbook(ROWS)[:-99], "Cannot unpack"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_is_named(tmp_path, name):
    content, message = REFUSED[name]
    (tmp_path / name).write_bytes(content)
    with pytest.raises(DomainclustError, match=message) as refusal:
        read(tmp_path / name)
    assert "data.encoding" not in str(refusal.value)


def test_a_workbook_with_entities_is_refused(tmp_path):
    import zipfile

    with zipfile.ZipFile(io.BytesIO(workbook(ROWS))) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    files[sheet] = b'<!DOCTYPE worksheet [<!ENTITY a "b">]>' + files[sheet]
    (tmp_path / "a.xlsx").write_bytes(zipped(files))
    with pytest.raises(DomainclustError, match="not a whole workbook"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize(("layout", "wrapper"), [("xlsx", ""), ("csv", ".zip"), ("csv", ".tar.gz"), ("tmx", ".xz")])
def test_the_limit_on_unpacked_size_holds(tmp_path, monkeypatch, layout, wrapper):
    monkeypatch.setattr(compression, "FREE_UNPACKED_BYTES", 0)
    monkeypatch.setattr(compression, "MAX_EXPANSION", 5)
    with pytest.raises(DomainclustError, match="5 times its size"):
        read(save(tmp_path, [{"text": f"{n}" + "a " * 9000} for n in range(20)], layout, wrapper=wrapper))


@pytest.mark.parametrize("first", ["<b>Bold</b> words", "<unk> rose by <unk>", "[1] A note", "{name} wins", "Yes,no"])
def test_sentences_that_open_like_another_format_stay_sentences(tmp_path, first):
    lines = [first, "<i>more</i> text", "<b>and</b> more"]
    (path := tmp_path / "a.txt").write_text("\n".join(lines))
    assert read(path) == [(line, None) for line in lines]
