"""What the programs in tools/ share.

control     a client of elsrd's control socket
namespaces  leaving the machine's own network
packets     the Internet checksum, and IP packets
pcap        reading and writing capture files

The end-to-end tests do not use these modules. They keep their own, as independent witnesses.
"""

from typing import Any

Json = dict[str, Any]


class ToolError(Exception):
    """A failure whose message is all that the user needs."""
