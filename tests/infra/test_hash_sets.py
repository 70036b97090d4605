import hashlib
import io
import json
import os
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from infra.evidence.findings import Hashes
from infra.hash_sets import set_file
from infra.hash_sets.lists import ListReader
from infra.hash_sets.store import HashSetError, HashSets
from prnu_core.errors import SettingError
from tests.support.commands import camsift


def hashes_of(content):
    return Hashes(*(hashlib.new(name, content).hexdigest() for name in ("sha256", "sha1", "md5")))


A, B, DECOY = map(hashes_of, (b"a", b"b", b"decoy"))


@pytest.fixture
def sets(tmp_path):
    with closing(HashSets(tmp_path / "case")) as opened:
        yield opened


@pytest.fixture
def add(sets, tmp_path):
    def add(content, name="known"):
        file = tmp_path / "source"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return sets.add(name, file)

    return add


LISTS = {
    "mixed": f"# Known\n\n{A.md5.upper()}\n  '{B.sha256}',\n",
    "md5sum": f"{A.md5}  {DECOY.sha1}\n\\{B.md5} *a\\\\b,{DECOY.md5}\n",
    "bsd": f"MD5 ({DECOY.md5}) = {A.md5}\nSHA2-256(b (1).jpg)= {B.sha256}\n",
    "labelled": f"SHA-1: {A.sha1}\nSHA256   {B.sha256}   C:\\b.jpg\n",
    "x-ways": f"MD5\n{A.md5}\nSHA-1\n{B.sha1}",
    "hashdeep": "%%%% HASHDEEP-1.0\n%%%% size,md5,tiger,filename\n## $ hashdeep -r .\n##\n"
    f"1,{A.md5},{DECOY.sha1},a,b\n1,{B.md5},,{DECOY.md5}\n",
    "nsrl": '"SHA-1","MD5","CRC32","FileName","FileSize"\n'
    f'"{A.sha1}","{A.md5}","0A0B0C0D","a"b",1\n"{B.sha1}","{B.md5}","0A0B0C0D","{DECOY.md5}",1\n',
    "semicolons": f"sep=;\nID;PhotoDNA;MD5 Hash\n{DECOY.md5};{DECOY.sha256};{A.md5}\n;;\n;;{B.md5}",
    "no header": f"a.jpg,{A.sha1}\n{DECOY.sha1},{B.sha1}\n",
    "other header": f"Name\tPrüfsumme\n{DECOY.md5}\t{A.md5}\nb\t{B.md5}\n",
    "line break": f'Note,MD5\n"see\nx,{DECOY.md5}\n",{A.md5}\n#1.jpg,{B.md5}\n',
    "powershell": f'#TYPE X\n"Algorithm","Hash"\n"MD5","{A.md5}"\n"SHA1","{B.sha1}"\n',
}


@pytest.mark.parametrize("form", LISTS)
def test_a_list_gives_its_hashes_and_nothing_that_only_looks_like_one(sets, add, form):
    assert add(LISTS[form]).unread.first == ([1] if form == "other header" else [])
    assert sets.holding(A) == sets.holding(B) == {"known": ""}
    assert sets.holding(DECOY) == {}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_table_keeps_its_categories_in_any_encoding(sets, add, encoding):
    added = add(f"MD5;Category\r\n{A.md5};Général\r\n{B.md5};\r\n".encode(encoding))
    assert (added.counts, added.categories) == ({"MD5": 2}, {"Général": 1})
    assert [sets.holding(A), sets.holding(B)] == [{"known": "Général"}, {"known": ""}]


def test_a_file_in_several_categories_and_sets_shows_them_all(sets, add):
    add(f"Hash,Category\n{A.md5},2\n{A.md5},2\n{A.md5},\n{A.sha1},1\n", "vic")
    add(A.sha256, "own")
    assert list(sets.holding(A).items()) == [("own", ""), ("vic", "1, 2")]
    assert sets.holding(A, among=["vic"]) == {"vic": "1, 2"}
    assert sets.holding(A, among=[]) == {}
    assert sets.all()[1].counts == {"MD5": 1, "SHA-1": 1}


def test_lines_that_cannot_be_read_are_counted(sets, add):
    rows = [f"{A.md5},a,cut,1", f"{B.md5},b,c,,2", f"{DECOY.md5[1:]},d,,1", "1.2E+31,e,,1"]
    added = add("\n".join(["Title", "MD5,Name,SHA1,Category", *rows]))
    assert (added.unread.count, added.unread.first) == (5, [1, 3, 4, 5, 6])
    assert [sets.holding(A), sets.holding(B)] == [{"known": "1"}, {"known": ""}]


@pytest.mark.parametrize(
    "content",
    [
        f"{A.md5}\ncut  a,{DECOY.md5}\n{B.md5}\tb.jpg\n",
        f"Algorithm,Hash\nMD5,\nMD5,{A.md5}\nSHA1,{B.sha1}\n",
        f"Algorithm,Hash\nMD4,{DECOY.md5}\nMD5,{A.md5}\nSHA1,{B.sha1}\n",
        f"\nCAID\n{A.md5}\n{B.md5}  b\0.jpg\n",
    ],
)
def test_a_bad_line_does_not_change_how_the_others_are_read(sets, add, content):
    assert add(content).unread.first == [2]
    assert [bool(sets.holding(each)) for each in (A, B, DECOY)] == [True, True, False]


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([16, 20, 32]).flatmap(lambda n: st.binary(min_size=n, max_size=n)),
            st.sampled_from(["{0}", ' "{0}" ', "{0}  {1}", "{0} *{1}", "{2} ({1}) = {0}", "?{0}"]),
            st.just(DECOY.md5) | st.text(st.characters(exclude_characters="\n\r"), max_size=9),
            st.booleans(),
        ),
        max_size=8,
    )
)
def test_each_line_gives_its_hash_or_is_counted(lines):
    text = ""
    for digest, form, name, is_upper in lines:
        label = {16: "MD5", 20: "SHA1", 32: "SHA256"}[len(digest)]
        text += form.format(digest.hex().upper() if is_upper else digest.hex(), name, label) + "\n"
    reader = ListReader(io.StringIO(text))
    good = [(digest, "") for digest, form, *_ in lines if form != "?{0}"]
    assert list(reader) == good
    assert reader.unread.count == len(lines) - len(good)


MEDIA = [
    {"MediaFiles": [{"MD5": DECOY.md5}], "MD5": A.md5.upper(), "SHA1": "", "Category": 0},
    {"MD5": "cut", "Category": 1, "Name": DECOY.md5},
    {
        "Category": None,
        "AlternativeHashes": [
            {"HashName": "EDK", "HashValue": DECOY.md5},
            {"HashValue": B.sha256, "HashName": "SHA256"},
        ],
    },
]


@pytest.mark.parametrize(
    ("key", "version", "value", "encoding"),
    [
        ("odata.metadata", "1.2", MEDIA, "utf-16"),
        ("odata.metadata", "1.3", MEDIA, "utf-8-sig"),
        ("@odata.context", "2.0", [{"Media": MEDIA[:1]}, {"Media": MEDIA[1:]}], "utf-8"),
    ],
)
def test_vics_json_gives_hashes_and_categories(sets, add, key, version, value, encoding):
    document = {key: f"ProjectVic/DataModels/{version}.xml#Media", "value": value}
    added = add(json.dumps(document).encode(encoding))
    assert version in added.kind
    assert added.unread.first == [2]
    assert [sets.holding(each) for each in (A, B, DECOY)] == [{"known": "0"}, {"known": ""}, {}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("MD5\n# none yet\n", "only headings"),
        ("a" * 128, "line 1, for one"),
        (f"ed2k\n{A.md5}\n", "another kind of value"),
        (f"BLAKE3 (a) = {A.sha256}\n", "line 1, for one"),
        (f"id,size\n{A.md5},1\n", "which column of line 2"),
        (f"{A.md5},{B.md5}\n", "which column of line 1"),
        pytest.param("a" * 2**21, "too long", id="long"),
        (b"PK\x03\x04", "unpack it"),
        (b"SQLite format 3\0" + bytes(999), "damaged"),
        (json.dumps({"value": MEDIA})[:-9], "cut short"),
        ('{"value": []}', "no list of media"),
    ],
)
def test_a_refused_file_names_the_cause_and_leaves_nothing(add, tmp_path, content, cause):
    with pytest.raises(HashSetError, match=cause):
        add(content)
    assert not list((tmp_path / "case/hash-sets").iterdir())


def test_a_full_disk_leaves_nothing(add, tmp_path, monkeypatch):
    monkeypatch.setattr(set_file, "_SCHEMA", set_file._SCHEMA + "PRAGMA max_page_count = 5;")
    with pytest.raises(HashSetError, match="is full"):
        add("".join(f"{number:064x}\n" for number in range(1000)))
    assert not list((tmp_path / "case/hash-sets").iterdir())


def test_reserved_unsafe_and_taken_names_are_refused(add):
    for name in ("None", "../up", "a,b", ""):
        with pytest.raises(SettingError):
            add(A.md5, name)
    add(A.md5, "vic")
    with pytest.raises(HashSetError, match="has a hash set named vic"):
        add(B.md5, "VIC")


NSRL = {
    "minimal": "CREATE TABLE FILE (sha256 VARCHAR, md5 VARCHAR, PRIMARY KEY (sha256, md5));"
    f"INSERT INTO FILE VALUES ('{A.sha256.upper()}', 1), ('{A.sha256.upper()}', 2);",
    "no index": f"CREATE TABLE FILE (sha256); INSERT INTO FILE VALUES ('{A.sha256.upper()}');",
    "full": "CREATE TABLE METADATA (object_id, sha256); CREATE TABLE PACKAGE_OBJECT (object_id);"
    "CREATE VIEW FILE AS SELECT upper(sha256) AS sha256 FROM METADATA NATURAL JOIN PACKAGE_OBJECT;"
    "INSERT INTO PACKAGE_OBJECT VALUES (1);"
    f"INSERT INTO METADATA VALUES (NULL, '{B.sha256}'), (1, '{A.sha256}'), (1, '{A.sha256}');",
}


@pytest.mark.parametrize("form", NSRL)
def test_an_nsrl_database_is_used_where_it_lies(sets, tmp_path, form):
    path = tmp_path / "rds #1.db"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(NSRL[form])
    before = hashlib.sha256(path.read_bytes()).hexdigest()
    added = sets.add("nsrl", path)
    assert added.counts == {"SHA-256": 1}
    assert added.in_place.has_own_index == (form == "minimal")
    assert sets.holding(A) == {"nsrl": ""}
    assert sets.holding(B) == sets.holding(Hashes(A.sha256[:-2] + "00", B.sha1, B.md5)) == {}

    moved = path.rename(tmp_path / "moved")
    sets.refresh()
    assert "no longer at" in sets.faults()[0]
    assert sets.holding(A) == {}
    moved.rename(path)
    sets.refresh()
    assert (sets.faults(), sets.holding(A)) == ([], {"nsrl": ""})
    os.utime(path, (1, 1))
    sets.refresh()
    assert "has changed" in sets.faults()[0]
    sets.remove("nsrl")
    assert hashlib.sha256(path.read_bytes()).hexdigest() == added.sha256 == before


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: b"", "damaged"),
        (lambda content: content[:5000], "damaged"),
        (lambda content: content[:8192] + bytes(len(content) - 8192), "damaged"),
        (lambda content: content[:63] + b"\x02" + content[64:], "has format 2"),
    ],
)
def test_a_set_with_a_fault_is_left_out_and_can_be_removed(sets, add, tmp_path, spoil, cause):
    add(A.md5, "bad")
    add(A.md5, "good")
    path = tmp_path / "case/hash-sets/bad.sqlite"
    path.write_bytes(spoil(path.read_bytes()))
    with closing(HashSets(tmp_path / "case")) as opened:
        assert opened.holding(A) == {"good": ""}
        [fault] = opened.faults()
        assert cause in fault
        opened.remove("bad")
        assert opened.faults() == []


def test_refresh_notices_another_writer_from_any_thread(sets, add, tmp_path):
    with closing(HashSets(tmp_path / "case")) as reader, ThreadPoolExecutor(1) as thread:
        add(A.md5)
        reader.refresh()
        assert thread.submit(reader.holding, A).result() == {"known": ""}
        sets.remove("known")
        add(B.md5)
        thread.submit(reader.refresh).result()
        assert [reader.holding(A), reader.holding(B)] == [{}, {"known": ""}]


def test_the_commands_add_list_remove_and_log(tmp_path):
    file, case = tmp_path / "list.csv", ("--case", tmp_path / "case")
    file.write_text(f"MD5,Category\n{A.md5},1\ncut,2\n")
    added = camsift("hash-set", "add", "vic", file, *case).stdout
    assert "category 1: 1 hash" in added
    assert "1 line could not be read in full (line 3)" in added
    assert camsift("hash-set", "list", *case).stdout == added
    camsift("hash-set", "remove", "vic", *case)
    assert "no hash set" in camsift("hash-set", "list", *case).stdout
    assert "no hash set named" in camsift("hash-set", "remove", "vic", *case, status=1).stderr
    log = camsift("log", *case).stdout
    assert "added the hash set vic: 1 MD5 hash" in log
    assert log.count(hashlib.sha256(file.read_bytes()).hexdigest()) == 2
