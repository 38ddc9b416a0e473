import csv
import os

import numpy as np
import pytest

from surrogate.core.errors import InputError
from surrogate.core.limits import MAX_FILE_BYTES, MAX_LINES
from surrogate.io.text.decoding import read_text
from surrogate.io.text.spreadsheet import read_table, split_table, write_csv

TEXT = "W = 35 \N{MICRO SIGN}m\nh = 1\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_give_the_same_text(tmp_path, encoding, end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_what_is_not_a_text_file_is_refused_by_name(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    (tmp_path / "long").write_bytes(b"\n" * (MAX_LINES + 1))
    causes = {"binary": "binary", "pipe": "not a file", "absent": "No such file"}
    causes |= {"huge": "bytes, and the limit", "long": "lines, and the limit"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_text(tmp_path / name)


@pytest.mark.parametrize(
    "text",
    [
        "t [s],S(1,2)\n0.5,-1200\n2,0.25\n",
        'Run 3, final\n\n"t [s]","S(1,2)"\n0.5,-1200\n,\n2,0.25\nEND\n',
        "sep=;\nt [s];S(1,2);;\n0,5;-1 200;;\n2;0,25;;\n",
        't [s],"S(1,2)"\n"0,5",-1200\n2,"0,25"\n',
        "t\tS(1,2)\ns\t-\n0.5\t\N{MINUS SIGN}1.2D3\n2\t.25",
        "#t [s]   S(1,2)\n  0.5  -1200\n  2    0.25\n",
        "t [s],S(1,2)\n0.5,-1200\nt [s],S(1,2)\n2,0.25\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text):
    table = split_table(text)
    assert table.header == ["t [s]", "S(1,2)"]
    assert table.numbers().tolist() == [[0.5, -1200], [2, 0.25]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a;b\n1,200;0.5\n", "line 2: .* either could be the decimal mark"),
        ("a,b\n1,2\n3,4\n0,5,1\n", "line 4: this row has 3 cells"),
        ("a,b\n1,2\n3,\n5,6", "line 3: an empty cell"),
        ("a,b\n1,1_0\n", "line 2: '1_0'"),
        ("1,2\n3,4\n", "no row of headings"),
    ],
)
def test_an_unclear_table_is_refused_at_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        split_table(text).numbers()


def test_written_numbers_keep_every_digit_and_text_cannot_run(tmp_path):
    write_csv(tmp_path / "a.csv", ["=1+1", "b"], [[np.float64(0.1) / 3, "-2.5"], [-1, "@x"]])
    with (tmp_path / "a.csv").open() as stream:
        header, _, last = csv.reader(stream)
    assert (header, last) == (["'=1+1", "b"], ["-1", "'@x"])
    assert read_table(tmp_path / "a.csv").rows[0] == [repr(0.1 / 3), "-2.5"]
