"""A second router, written in Python from the RFCs, that the wire output is compared with.

It shares no code with elsrd and aims only to be plainly right: it searches where elsrd computes.
It does not predict an EL's value or the choice among paths; it lists the outcomes it allows.

placement  where the pairs go
steering   from a route or a binding SID to the stacks that it may send
router     what happens to one frame
compare    holds a replay against the above
scenario   random configurations and traffic
"""
