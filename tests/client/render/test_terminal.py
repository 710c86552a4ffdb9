import io

from hypothesis import example, given
from hypothesis import strategies as st

from riskwell.render import terminal
from riskwell.render.document import Document, Section

CELLS = st.one_of(st.none(), st.floats(-1e12, 1e12), st.text("ab {}[]:", max_size=9), st.sampled_from(["日本", "a\tb"]))
ROWS = st.lists(st.dictionaries(st.sampled_from(["name", "var", "a_long_heading"]), CELLS, min_size=1), max_size=3)


@given(st.lists(ROWS, max_size=2))
@example([[{"name": "A", "var": -1234.5}, {"name": " a longer name", "var": None, "note": "x"}]])
@example([[{"name": "word " * 38 + "a" * last, "var": 1.0}] for last in (3, 4)])
@example([[{"name": "word " * 38 + "a" * 5, "var": 1.0}]])
def test_a_file_gets_the_text_that_rich_prints(tables):
    document = Document("A title\nof two lines", None, [Section("A table", rows) for rows in tables])
    terminal.print_tables(document, ours := io.StringIO())
    terminal._print_styled(document.title, list(terminal._tables(document)), theirs := io.StringIO())
    assert ours.getvalue() == theirs.getvalue()
