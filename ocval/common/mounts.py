"""Whether a path is on a file system that several computers can share."""

import os
import re
import sys
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

_MOUNTINFO = Path("/proc/self/mountinfo")
#: Linux's names, without ``fuse.``: network and cluster file systems, and a virtual machine's shared folders.
_SHARED = re.compile(
    r"nfs\d?|cifs|smb\w*|ncpfs|afpfs|afs|coda|davfs\d?|sshfs|curlftpfs|rclone|gvfsd-fuse|kio-fuse|s3fs|gcsfuse"
    r"|blobfuse\d?|juicefs|lustre|gpfs|beegfs|ceph(-fuse)?|glusterfs|panfs|wekafs|pvfs2|gfs2|ocfs2"
    r"|9p|drvfs|virtiofs|vboxsf|vmhgfs(-fuse)?|prl_fs|grpcfuse|osxfs"
)
#: A line of ``mount`` on macOS: ``SOURCE on FOLDER (TYPE, OPTION, ...)``.
_MAC_MOUNT = re.compile(r"^.*? on (/.*) \((.*)\)$", re.MULTILINE)
_DRIVE_REMOTE = 4


def is_on_network(path: PurePath) -> bool:
    """``path`` is absolute, with no links. If the system does not say, the answer is False."""
    try:
        if isinstance(path, PureWindowsPath):
            return _is_remote_drive(path.drive)
        mounts = _mac_mounts() if sys.platform == "darwin" else _linux_mounts()
    except OSError:
        return False
    return next(
        (mounts[folder] for folder in map(PurePosixPath, (path, *path.parents)) if folder in mounts), False
    )


def _linux_mounts() -> dict[PurePosixPath, bool]:
    """Whether each mount is shared. Of two on one folder, the later hides the earlier."""
    mounts = {}
    for line in _MOUNTINFO.read_bytes().splitlines():
        before, _, after = line.partition(b" - ")
        folder = re.sub(rb"\\([0-3][0-7]{2})", lambda code: bytes([int(code[1], 8)]), before.split(b" ")[4])
        kind, source, *_ = os.fsdecode(after).split(" ")
        # davfs2 calls itself only "fuse", but its source is a URL.
        shared = _SHARED.fullmatch(kind.removeprefix("fuse.")) or (kind == "fuse" and "://" in source)
        mounts[PurePosixPath(os.fsdecode(folder))] = bool(shared)
    return mounts


def _mac_mounts() -> dict[PurePosixPath, bool]:
    import subprocess

    listing = os.fsdecode(subprocess.run(["/sbin/mount"], capture_output=True, check=False).stdout)
    found = _MAC_MOUNT.findall(listing)
    return {PurePosixPath(folder): "local" not in options.split(", ") for folder, options in found}


def _is_remote_drive(drive: str) -> bool:
    import ctypes

    letter = re.fullmatch(r"(?:\\\\[?.]\\)?([A-Za-z]:)", drive)
    if not letter:
        return not drive.startswith("\\\\?\\Volume")
    return bool(vars(ctypes)["windll"].kernel32.GetDriveTypeW(f"{letter[1]}\\") == _DRIVE_REMOTE)
