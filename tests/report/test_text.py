import numpy as np
from helpers import csv_rows

from domainclust.description.keywords import keywords
from domainclust.report.table import Table

CELLS = ["=1+1", "<script>", "$x$", "[red]", "a|b", "\x1b[2Jesc"]


def test_cells_stay_text_in_every_rendering(tmp_path, capsys):
    table = Table("t", ["cell"], [[cell] for cell in CELLS])
    table.save(tmp_path, "t")
    table.show()
    shown = capsys.readouterr().out
    assert all(cell in shown for cell in CELLS[:-1]) and "\x1b[2J" not in shown
    assert [row["cell"] for row in csv_rows(tmp_path / "t.csv")] == ["'=1+1", *CELLS[1:]]
    assert all(cell in table.markdown() for cell in (r"\<script\>", r"\$x\$", r"\[red\]", r"a\|b"))
    assert all(cell in table.latex() for cell in (r"\$x\$", "{[}red]", r"a\textbar{}b"))


def test_keywords_skip_the_function_words_of_the_corpus_language():
    clusters = np.array([0, 0, 1, 1])
    german = ["Das war die Größe der Datei", "Die Datei war nicht da", "Das Gericht und der Antrag", "Ein Gericht"]
    assert [words[0] for words in keywords(german, clusters, 2)] == ["datei", "gericht"]
    assert "war" not in keywords(german, clusters, 2)[0]
    english = ["The war ended", "A long war began", "The goal stood", "What a goal"]
    filler = " ".join(f"word{letter}{other}" for letter in "abcdefghij" for other in "abcdefghij")
    assert [words[0] for words in keywords([f"{text} {filler}" for text in english], clusters, 2)] == ["war", "goal"]
