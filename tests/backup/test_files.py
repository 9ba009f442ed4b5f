"""The commands, and files that are not what they should be."""

import gzip
import json
import random
import resource
import stat
import subprocess
import zipfile
from pathlib import Path

import pytest

from heatbound.errors import InputError
from heatbound.operations.backup import archive
from heatbound.operations.backup.restore import check
from heatbound.store import dump
from tests.releases.freeze import RELEASES
from tests.support.commands import PROGRAM
from tests.support.site import station

SAMPLE = RELEASES / "0.1.0" / "backup.zip"
READINGS = "tables/readings.msgpack"


def repacked(change, compression=zipfile.ZIP_STORED):
    """`change` edits the manifest and the members, and the ZIP's own checksums are made anew."""
    with zipfile.ZipFile(SAMPLE) as source:
        members = {name: source.read(name) for name in source.namelist()}
    manifest = json.loads(members.pop(archive.MANIFEST))
    change(manifest, members)
    with zipfile.ZipFile("given.zip", "w", compression) as target:
        for name, content in {archive.MANIFEST: json.dumps(manifest), **members}.items():
            target.writestr(name, content)
    return "given.zip"


def names():
    return sorted(path.name for path in Path().iterdir())


def test_a_backup_is_private_and_replaces_only_a_backup_and_only_when_told(heatbound):
    assert "no Heatbound data" in heatbound("backup", "b.zip", ok=False).err
    assert names() == []
    heatbound.apply(station())
    assert "circuits 1, readings 0" in heatbound("backup", "b.zip").out
    assert stat.S_IMODE(Path("b.zip").stat().st_mode) == 0o600

    heatbound.apply(station("school"))
    assert "--overwrite" in heatbound("backup", "b.zip", ok=False).err
    assert "circuits 1," in heatbound("restore", "b.zip", "--check").out
    heatbound("backup", "b.zip", "--overwrite")
    assert "circuits 2," in heatbound("restore", "b.zip", "--check").out
    for path, cause in {
        "heatbound-data/heatbound.sqlite3": "is not a backup",
        "heatbound-data": "is a folder",
        "absent/b.zip": "cannot write absent/b.zip: No such file",
    }.items():
        assert cause in heatbound("backup", path, "--overwrite", ok=False).err
    assert names() == ["b.zip", "heatbound-data", "site.yaml"]
    assert "already holds data" in heatbound("restore", "b.zip", ok=False).err


def test_running_out_of_room_leaves_the_earlier_backup(heatbound):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    heatbound("restore", SAMPLE)
    Path("b.zip").write_bytes(b"PK, an earlier one")
    command = [PROGRAM, "backup", "b.zip", "--overwrite"]
    run = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit_files)
    assert run.stderr == "heatbound: cannot write b.zip: File too large; no backup was made\n"
    assert run.returncode == 1 and Path("b.zip").read_bytes() == b"PK, an earlier one"
    assert names() == ["b.zip", "heatbound-data"]


def test_one_that_was_unpacked_and_packed_again_is_whole(heatbound):
    path = repacked(lambda _, members: members.update({".DS_Store": b""}), zipfile.ZIP_BZIP2)
    assert "is whole" in heatbound("restore", path, "--check").out
    assert names() == ["given.zip"]


def _alter_a_figure(_, members):
    members[READINGS] = members[READINGS].replace(b"90.0", b"80.0", 1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, _: m.update(revision="9999"), 'schema "9999", and this one knows only'),
        (lambda m, _: m.update(format=2, tables=7), "format 2, and this Heatbound reads 1"),
        (lambda m, _: m.pop("created_at"), "in heatbound-backup.json"),
        (lambda m, _: m["tables"].pop("notes"), '"notes" is not as schema'),
        (lambda m, _: m["tables"]["notes"]["columns"].append("x"), '"notes" is not as schema'),
        (lambda m, _: m["tables"]["notes"]["columns"].reverse(), "in the table notes: Expected"),
        (lambda _, files: files.pop(READINGS), "in the table readings: it is missing"),
        (lambda _, files: files.update({READINGS: b""}), "in the table readings: it has 0 rows"),
        (_alter_a_figure, "in the table readings: its checksum is wrong"),
    ],
)
def test_a_newer_or_altered_backup_is_refused_before_anything_is_made(heatbound, change, cause):
    error = heatbound("restore", repacked(change), ok=False).err
    assert cause in error and "given.zip" in error
    assert names() == ["given.zip"]


def test_other_files_are_named(heatbound):
    whole = SAMPLE.read_bytes()
    for content, cause in (
        (b"", "it is empty"),
        (b"stations: []", "it is some other file"),
        (b"SQLite format 3\0", "it is a SQLite database"),
        (b"PGDMP\1", "pg_restore reads it"),
        (gzip.compress(whole), "unpack it first"),
        ((RELEASES.parent / "billing/evidence-format-1.zip").read_bytes(), "it has no heatbound-"),
        (whole[: len(whole) // 2], "damaged or cut short"),
        (whole[:-1], "damaged or cut short"),
        (whole.replace(b"\n", b"\r\n"), "damaged or cut short"),
    ):
        Path("given").write_bytes(content)
        assert cause in heatbound("restore", "given", ok=False).err
    assert "No such file" in heatbound("restore", "absent", ok=False).err
    assert names() == ["given"]


def test_an_altered_byte_is_refused_or_changes_no_row(tmp_path):
    def rows(path):
        with archive.reading(path) as reader:
            check(reader)
            tables = dump.layout(reader.manifest.revision).items()
            return [list(reader.blocks(name, types)) for name, types in tables]

    whole, expected, chance = SAMPLE.read_bytes(), rows(SAMPLE), random.Random(1)
    contents_from = whole.index(b"PK\1\2")
    refused = 0
    for start in (0, contents_from) * 15:
        altered = bytearray(whole)
        altered[chance.randrange(start, len(whole))] ^= 1 << chance.randrange(8)
        (tmp_path / "given").write_bytes(altered)
        try:
            assert rows(tmp_path / "given") == expected
        except InputError:
            refused += 1
    assert refused > 15
