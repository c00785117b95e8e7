"""Dispatch with the losses of a network's AC power flow.

The other solvers know losses only as a quadratic in the outputs: B, B0 and B00. A power flow at some dispatch gives
the loss there, and its Jacobian the loss's slopes and curvature, so a quadratic can be fitted that is exact at that
dispatch and close near it. Dispatching on the fit moves the outputs, and the fit is made again:

    guess → flows → fit the losses → dispatch → flows → do they agree? → closing check
                          ↑                                   │ no
                          └───────────────────────────────────┘

A flow takes every output as given but the slack's, which makes up the true loss. So a dispatch *agrees* with its flows
when the slack's output is the same in both, and no branch is over its limit. Those limits are linearised at the
flows, as the losses are. Like Newton's method, this takes a few rounds for convex costs. Where it
does not settle, as with valve points or a search, a last step moves the dispatch until it agrees.

The flow is our own, so that it can start from the voltages of the last round and stop when the clock says so. When
time is short, only some periods get a flow and the others are interpolated. The closing check then says so, and drops
the bound.

Start reading at `loop`.
"""
