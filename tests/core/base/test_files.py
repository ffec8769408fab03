"""Saving over a file keeps what the system knew of it."""

import os
import stat
import struct
import sys
from pathlib import Path

import pytest

from core.base import files
from tests.support import refusal

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")


def denied(*_):
    raise PermissionError(13, "Permission denied")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    (tmp_path / "a").chmod(0o640)
    return tmp_path / "a"


@posix
def test_the_draft_is_private_and_the_file_keeps_its_group_and_mode(old):
    group = 12 if os.geteuid() == 0 else os.getgroups()[-1]
    os.chown(old, -1, group)
    with files.atomic_write(old) as stream:
        assert stat.S_IMODE(os.fstat(stream.fileno()).st_mode) == 0o600
    assert (old.stat().st_gid, stat.S_IMODE(old.stat().st_mode)) == (group, 0o640)


ACCESS, DEFAULT = "system.posix_acl_access", "system.posix_acl_default"


def acl(user, group, mask, others):
    """What `setfacl -m u:1234:USER,g::GROUP,m::MASK,o::OTHERS` stores."""
    entries = [(1, 6, -1), (2, user, 1234), (4, group, -1), (16, mask, -1), (32, others, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def give(path, name, value):
    try:
        os.setxattr(path, name, value)
    except (AttributeError, OSError):
        pytest.skip("needs POSIX ACLs")


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)  # noqa: PTH116


@pytest.mark.parametrize("own", [acl(4, 0, 4, 0), acl(0, 4, 4, 4), None], ids=range(3))
def test_the_file_keeps_its_acl_and_takes_none_from_its_folder(old, own):
    if own:
        give(old, ACCESS, own)
    give(old.parent, DEFAULT, acl(6, 6, 6, 4))
    before = mode(old)
    with files.atomic_write(old) as stream:
        assert mode(stream.fileno()) == 0o600  # The group's bits are the ACL's mask.
    assert (os.getxattr(old, ACCESS) if ACCESS in os.listxattr(old) else None) == own
    assert mode(old) == before


@pytest.mark.parametrize("call", ["getxattr", "setxattr", "removexattr"])
def test_where_an_acl_cannot_be_kept_the_file_is_private(old, call, monkeypatch):
    give(old.parent, DEFAULT, acl(6, 6, 6, 4))
    if call != "removexattr":
        give(old, ACCESS, acl(0, 4, 4, 4))
    monkeypatch.setattr(os, call, denied)
    files.write_bytes(old, b"new")
    assert (old.read_bytes(), mode(old)) == (b"new", 0o600)


@posix
@pytest.mark.parametrize(
    ("before", "after"),
    [(0o640, 0o600), (0o604, 0o600), (0o664, 0o644), (acl(4, 4, 4, 0), acl(4, 0, 4, 0))],
    ids=range(4),
)
def test_nobody_gains_where_the_group_cannot_be_kept(old, before, after, monkeypatch):
    others = [12] if os.geteuid() == 0 else list(set(os.getgroups()) - {old.stat().st_gid})
    if not others:
        pytest.skip("needs a second group")
    os.chown(old, -1, others[0])
    listed = isinstance(before, bytes)
    give(old, ACCESS, before) if listed else old.chmod(before)
    monkeypatch.setattr(os, "chown", denied)
    files.write_bytes(old, b"new")
    assert (os.getxattr(old, ACCESS) if listed else mode(old)) == after


def test_a_disk_that_refuses_permissions_still_takes_the_file(old, monkeypatch):
    monkeypatch.setattr(Path, "chmod", denied)
    monkeypatch.setattr(os, "chown", denied, raising=False)
    files.write_bytes(old, b"new")
    assert old.read_bytes() == b"new"


def test_a_lock_is_waited_for_but_not_for_ever(old, monkeypatch):
    tries = iter([denied, denied, Path.replace])
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", lambda *given: next(tries, denied)(*given))
    files.write_bytes(old, b"new")
    refusal("unwritable", files.write_bytes, old, b"newer")
    assert [path.read_bytes() for path in old.parent.glob("[a.]*")] == [b"new"]
