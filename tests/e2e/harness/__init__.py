"""What the end-to-end tests share. The fixtures that use it are in conftest.py.

programs   finds and runs the programs, and finds the public captures
configs    builds configuration documents
frames     builds and decodes frames, writes and reads captures
replay     runs `elsrd --replay`
daemon     runs a live `elsrd` and talks to its socket
hosts      a live router with a Linux host on each port
netns      network namespaces, veth pairs and raw sockets
scheduling which tests may run side by side, and what a skip means
"""
