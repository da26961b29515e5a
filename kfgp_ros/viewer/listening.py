"""The viewer's socket, and the address to tell."""

import errno
import ipaddress
import socket


def listening(host: str, port: int) -> socket.socket:
    """Or a ValueError that names the parameter at fault."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EADDRINUSE:
            reason = f"port {port} is in use; end what holds it, or set viewer.port to another"
        elif code == errno.EACCES:
            reason = f"viewer.port is {port}, which only root may use; take one above 1023"
        else:
            reason = f"viewer.host is {host!r}; it must be an address or a name of this computer"
        raise ValueError(reason) from None


def address_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
