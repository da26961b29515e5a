"""Hosts in network namespaces of their own, joined by links that can be cut. Linux only.

Use it in a process that was started under `ISOLATED`, whose network leads nowhere else.
"""

import itertools
import os
import shutil
import subprocess
import time
from pathlib import Path

ISOLATED = ["unshare", "--map-root-user", "--net"]

# Shared memory would go round a cut link, and the hosts are not each other's localhost.
DDS_BETWEEN_HOSTS = {
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "0",
}

_IP = shutil.which("ip", path=f"{os.environ['PATH']}:/usr/sbin:/sbin") or "ip"
_numbers = itertools.count(1)


def can_isolate():
    command = [*ISOLATED, _IP, "link", "add", "near", "type", "veth", "peer", "name", "far"]
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


class Host:
    """A new one, which ends with this process; or with `here`, this process's own."""

    def __init__(self, here=False):
        self.pid, self.prefix = os.getpid(), []
        if here:
            links = subprocess.run([_IP, "-o", "link", "show", "up"], capture_output=True).stdout
            assert not links, "this process has a network already; start it under ISOLATED"
        else:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._keeper = subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; cat"], **pipes)
            self._keeper.stdout.readline()
            self.pid = self._keeper.pid
            self.prefix = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]
        self.ip("link", "set", "lo", "up")

    def ip(self, *words):
        command = [*self.prefix, _IP, *map(str, words)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


class Link:
    def __init__(self, near, far):
        number = next(_numbers)
        self._near, self._name = near, f"link{number}"
        peer = ("peer", "name", self._name, "netns", far.pid)
        near.ip("link", "add", self._name, "type", "veth", *peer)
        for end, host in enumerate((near, far), 1):
            host.ip("address", "add", f"10.99.{number}.{end}/24", "dev", self._name)
            host.ip("link", "set", self._name, "up")
        # The kernel marks a link as running up to a second later, and DDS looks only at its start.
        deadline = time.monotonic() + 10
        while not all("state UP" in host.ip("link", "show", self._name) for host in (near, far)):
            assert time.monotonic() < deadline, f"{self._name} did not come up"
            time.sleep(0.02)

    def bytes_from_near(self):
        lines = Path(f"/proc/{self._near.pid}/net/dev").read_text().splitlines()
        counts = dict(line.strip().split(":") for line in lines[2:])
        return int(counts[self._name].split()[8])

    def set_working(self, is_working):
        self._near.ip("link", "set", self._name, "up" if is_working else "down")
