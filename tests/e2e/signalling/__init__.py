"""What the tests of elsr-feed share. The encoders are written from the RFCs.

wire     numbers, addresses, checksums and captures
isis     LSPs and hellos
ospf     OSPFv2 and OSPFv3 LSAs and updates
bgp      messages, BGP-LS and SR Policy
routers  one router's capabilities, said in each protocol
feed     runs elsr-feed, on captures or live, and plays a BGP peer
peers    FRR and GoBGP in network namespaces
"""
