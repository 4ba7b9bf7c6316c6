import gzip

import pytest

from lqm_mpc import limits
from lqm_mpc.errors import InputError
from lqm_mpc.formats.sumo.xmlfile import elements, make, seconds, write


def read(tmp_path, data):
    (tmp_path / "a.xml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return list(elements(tmp_path / "a.xml"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("7.5", 7.5),
        ("15:00:00", 54_000),
        ("1:00:00:01.5", 86_401.5),
        ("-0:01:00", -60),
        ("15:00", None),
        ("inf", None),
    ],
)
def test_times(text, value):
    assert seconds(text) == value


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-16", "utf-16-be", "iso-8859-1", "windows-1252", "gb18030"]
)
def test_declared_encodings(encoding, tmp_path):
    data = f'<?xml version="1.0" encoding="{encoding}"?>\r\n<a><b id="Köln"/></a>'.encode(encoding)
    assert read(tmp_path, data)[0].attrs == read(tmp_path, gzip.compress(data))[0].attrs == {"id": "Köln"}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ('<!DOCTYPE a [<!ENTITY x "y">]><a><b id="&x;"/></a>', "never expanded"),
        ('<!DOCTYPE a [<!ENTITY x SYSTEM "other.txt">]><a>&x;</a>', "never expanded"),
        ("<a>\n<b></a>", "line 2, column 6: this is not well-formed"),
        ("", "not well-formed"),
        ('<a id="ö"/>'.encode("cp1252"), "save it as UTF-8"),
        (gzip.compress(b"<a><b/></a>", mtime=0)[:-9], "gzip data is damaged"),
        ("<a>" * 100, "nested"),
        ('<a><include href="a.xml"/></a>', "include each other"),
        ('<a><include href="b.xml"/></a>', r"b\.xml: no such file"),
    ],
)
def test_refusals(data, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(tmp_path, data)


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(tmp_path, gzip.compress(b"<a>" + b" " * 2**21 + b"</a>"))


def test_elements_come_before_the_end_of_the_file_is_read(tmp_path):
    (tmp_path / "a.xml").write_text("<a><first/>" + " " * 2**20 + "<broken")
    assert next(elements(tmp_path / "a.xml")).tag == "first"


def test_names_stay_text(tmp_path):
    name = "a\"b'<c>&\n"
    path = write(tmp_path / "a.xml", make("a"), [make("b", id=name, from_=0.1, to=None)])
    assert next(elements(path)).attrs == {"id": name, "from": "0.1"}
