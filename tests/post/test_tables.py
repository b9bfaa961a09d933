import numpy as np
import pytest

from gea_foam.errors import InputError
from gea_foam.post.tables import TableWriter, format_header, format_rows, read_table

HEADER = format_header("profile", ["z", "a"])
TIMES = [0.0, 0.1, 0.1 + 0.2, 1 / 3, 10.0]


def rows(time):
    return format_rows(time, {"z": [1, 2], "a": np.array([time, -time]) / 7}, 17)


def write(path, times, keep_until=None):
    table = TableWriter(path, HEADER, keep_until)
    for time in times:
        table.append(rows(time))
    table.close()
    return path.read_bytes()


def test_a_table_reads_back_exactly(tmp_path):
    write(tmp_path / "t", TIMES)
    table = read_table(tmp_path / "t")
    assert list(table) == ["time", "z", "a"]
    assert table["a"][::2].tolist() == [time / 7 for time in TIMES]
    assert table["time"][4] == 0.3


@pytest.mark.parametrize("tail", [b"", b"\0" * 9 + b"1\n"])
def test_a_table_cut_at_any_byte_continues_as_if_never_cut(tmp_path, tail):
    path = tmp_path / "t"
    whole = write(path, TIMES)
    for done in range(1, len(TIMES)):
        for cut in range(len(write(path, TIMES[:done])), len(whole) + 1):
            path.write_bytes(whole[:cut] + tail)
            assert write(path, TIMES[done:], keep_until=TIMES[done - 1]) == whole


def test_a_cut_header_is_written_again(tmp_path):
    path = tmp_path / "t"
    path.write_bytes(HEADER[:-3])
    assert write(path, [1.0], keep_until=0.5) == HEADER + rows(1.0)


def test_a_line_that_is_being_written_is_not_read(tmp_path):
    path = tmp_path / "t"
    path.write_bytes(write(path, TIMES)[:-5])
    assert len(read_table(path)["a"]) == 9


@pytest.mark.parametrize(
    "save",
    [lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"), lambda t: t.encode("utf-16")],
)
def test_a_table_saved_by_an_editor_reads_the_same(tmp_path, save):
    path = tmp_path / "t"
    path.write_bytes(save(write(path, TIMES).decode()))
    assert read_table(path)["a"][-1] == -10 / 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# time a\n1 2\n3\n", "line 3: expected 2 values"),
        ("# time a\n1 2,5\n", "line 2: .*2,5"),
        ("1 2\n", "line 1: this is not a table"),
        ("", "not a table"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t")
