"""Who may read the page: a browser that was sent to this computer, and no other site's page."""

import ipaddress
import socket
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit


class Guard:
    """For a server that was asked to listen on `host`, and does so at the numeric `address`."""

    def __init__(self, host: str, address: str) -> None:
        self._is_private = ipaddress.ip_address(address).is_loopback
        self._names = {"localhost", host.lower()}
        if not self._is_private:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own.partition('.')[0]}.local"}

    def refusal(self, headers: Mapping[str, str]) -> str:
        """Why a request with these headers gets no answer; empty if it gets one."""
        host = headers.get("Host", "")
        # Any site can point a name of its own at this computer, and would then pass for the page.
        if not self._is_ours(host):
            return "This name is not the viewer's. Use its address, or set viewer.host to the name."
        is_foreign = headers.get("Origin", f"http://{host}") != f"http://{host}"
        is_foreign |= headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        is_link = headers.get("Sec-Fetch-Dest") == "document"
        return "Other sites' pages may not read the viewer." if is_foreign and not is_link else ""

    def _is_ours(self, host: str) -> bool:
        """The port may be any, as through a tunnel."""
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            if name in self._names:
                return True
            return ipaddress.ip_address(name).is_loopback or not self._is_private
        return False
