import pytest

from egomjx.errors import InputError
from egomjx.formats import text

CLEAN = "JOINT Hüfte\n1.5 2.5\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_encoding_and_line_end_gives_the_same_text(encoding, line_end):
    assert text.decode(CLEAN.replace("\n", line_end).encode(encoding), "file") == CLEAN


@pytest.mark.parametrize("encoding", ["cp932", "gbk", "cp1251"])
def test_other_code_pages_keep_the_numbers_and_keep_names_apart(encoding):
    first, second, numbers = text.decode("Бедро\nГолова\n1.5\n".encode(encoding), "file").split("\n")[:3]
    assert first != second
    assert numbers == "1.5"


def test_padding_left_by_a_crash_is_dropped():
    assert text.decode(CLEAN.encode() + bytes(5000), "file") == CLEAN


@pytest.mark.parametrize(
    ("content", "cause"), [(b" \r\n\t", "blank"), (b"\xef\xbb\xbf", "blank"), (bytes(range(256)) * 9, "binary")]
)
def test_what_is_not_text_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        text.decode(content, "file")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_large_file_streams_the_same_lines(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(text, "LONGEST_LINE", 64)
    path = tmp_path / "large.txt"
    path.write_bytes((CLEAN * 50).replace("\n", "\r\n").encode(encoding))
    assert list(text.read_lines(path)) == (CLEAN * 50).splitlines(keepends=True)


def test_an_endless_line_is_refused(tmp_path):
    path = tmp_path / "line.txt"
    path.write_text("1 " * text.LONGEST_LINE)
    with pytest.raises(InputError, match="a line of more than"):
        list(text.read_lines(path))
