import codecs
import subprocess
import sys

import pytest

from hopfgen import HopfgenWarning, InputError
from hopfgen.files import check_writable, decode, read_text, write_text

TEXT = "β = 0.5  # größer\nτ = 2\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"],
)
def test_unicode_is_read_without_a_remark(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding), "f") == (TEXT, [])


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "Tag;Fälle\n1;2\n"),
        ("cp1252", "# données à jour, coût en €\nµ = 1\n"),
        ("cp1252", 'x = "r×x·(1 – x²)"\n'),
        ("cp1252", "año,niños\n1,2\n"),
        ("cp1253", '[parameters]\nβ = 1\nτ = 2\n[equations]\nx = "-β*x(t - τ)"\n'),
        ("cp1253", "ημέρα;κρούσματα\n1;2\n"),
        ("cp1251", "день;число заболевших\n1;2\n"),
        ("cp932", "日付,感染者数\n1,2\n"),
    ],
)
def test_a_code_page_is_recognised_and_named(encoding, text):
    read, (remark,) = decode(text.encode(encoding), "f")
    assert read == text
    assert encoding in remark


def test_a_stray_byte_does_not_spoil_the_rest():
    text, (remark,) = decode(TEXT.encode() + b"# caf\xe9", "f")
    assert text == TEXT + "# café"
    assert "line 3" in remark


def test_a_guess_is_never_silent(tmp_path):
    (tmp_path / "f").write_bytes("Fälle".encode("cp1252"))
    with pytest.warns(HopfgenWarning, match="read as cp1252, which gives 'Fälle'"):
        assert read_text(tmp_path / "f", max_bytes=100) == "Fälle"


def test_a_given_encoding_is_used_unless_the_file_is_marked():
    assert decode("dzień".encode("cp1250"), "f", "cp1250") == ("dzień", [])
    assert decode("dzień".encode("utf-16"), "f", "cp1250") == ("dzień", [])
    with pytest.raises(InputError, match="unknown encoding 'klingon'"):
        decode(b"x", "f", "klingon")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not .*text"),
        (codecs.BOM_UTF16_LE + b"a\0b", "damaged"),
        (codecs.BOM_UTF8 + b"\xe4x", "damaged"),
    ],
)
def test_what_is_not_text_is_refused(content, complaint):
    with pytest.raises(InputError, match=complaint):
        decode(content, "f")


def test_unreadable_files_are_named(tmp_path):
    write_text(tmp_path / "long", "x" * 11)
    for name, complaint in [("long", "limit of 10 bytes"), ("no", "No such"), ("", "directory")]:
        with pytest.raises(InputError, match=complaint):
            read_text(tmp_path / name, max_bytes=10)


def test_readers_are_imported_only_when_needed():
    code = "import sys, hopfgen.tables; print({'charset_normalizer', 'openpyxl'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_an_output_path_is_checked_without_a_trace(tmp_path):
    check_writable(tmp_path / "new.csv")
    assert not list(tmp_path.iterdir())
    for path, complaint in [(tmp_path, "is a folder"), (tmp_path / "no" / "f", "No such")]:
        with pytest.raises(InputError, match=complaint):
            check_writable(path)
