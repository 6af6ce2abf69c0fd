"""Whether another user could change a file. Code is loaded only from where none can."""

import os
import stat
from pathlib import Path


def _is_own_group(group: int) -> bool:
    """Many systems give each user a group of their own, and make files writable by it."""
    import grp
    import pwd

    try:
        user, entry = pwd.getpwuid(os.geteuid()), grp.getgrgid(group)
    except KeyError:
        return False
    is_named_alike = user.pw_gid == group and user.pw_name == entry.gr_name
    return is_named_alike and set(entry.gr_mem) <= {user.pw_name}


def _others_can_write(status: os.stat_result) -> bool:
    by_group = status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)
    return bool(by_group or status.st_mode & stat.S_IWOTH)


def is_private(path: Path) -> bool:
    """Whether it exists, is ours, and only we can write to it. Windows has no such bits to ask."""
    try:
        status = path.lstat()
    except OSError:
        return False
    if not hasattr(os, "geteuid"):
        return True
    is_ours = status.st_uid == os.geteuid() and not stat.S_ISLNK(status.st_mode)
    return is_ours and not _others_can_write(status)


def exposed_part(folder: Path) -> Path | None:
    """The folder, or the one above it, through which another user could plant a file in it."""
    if not is_private(folder):
        return folder
    if not hasattr(os, "geteuid"):
        return None
    # In a user namespace, what root owns shows under another number.
    trusted = {os.geteuid(), 0, os.stat("/").st_uid}
    for parent in folder.parents:
        status = parent.stat()
        # In a sticky folder, as /tmp is, only its owner can move a file aside.
        is_open = not status.st_mode & stat.S_ISVTX and _others_can_write(status)
        if is_open or status.st_uid not in trusted:
            return parent
    return None
