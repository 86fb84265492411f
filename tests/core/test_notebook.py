from xml.etree import ElementTree

from windatlas.core.notebook import summary_html


def test_a_summary_keeps_its_text_and_columns_and_folds_its_details():
    summary = '<script>"$a$"</script> & co\nFrom https://me:secret@host/a?token=1\n  A   <1\n  Bb  22\n\n'
    frame = ElementTree.fromstring(summary_html(summary + "Small print.\n" * 30))
    heading, source, table, details = frame
    assert (heading.text, source.text) == ('<script>"$a$"</script> & co', "From https://host/a")
    assert (table.tag, table.text) == ("pre", "A   <1\nBb  22")
    assert list(details.itertext()) == ["Show the rest", *["Small print."] * 30]
    assert {element.tag for element in frame.iter()} == {"div", "pre", "details", "summary"}
    assert "tex2jax_ignore" in frame.get("class")


def test_a_long_table_is_folded_and_loses_no_row():
    rows = [f"area {number}" for number in range(500)]
    frame = ElementTree.fromstring(summary_html("\n  ".join(["Areas", *rows])))
    shown, folded = (table.text.splitlines() for table in frame.iter("pre"))
    assert len(shown) < 30
    assert shown + folded == rows
