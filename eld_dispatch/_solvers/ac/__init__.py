"""Dispatch with the losses of a network's AC power flow. Start reading at `loop`; each file uses those below it.

loop           the steps of a solve, and their shares of the time
balancing      the last step: move a dispatch until its flows agree with it
rounds         one round: fit the losses to flows, dispatch, run the flows at that dispatch
closing_check  what the last flows say of the dispatch
failure        the answer when there is no flow to trust
loss_model     B, B0 and B00 fitted to flows
periods        a flow for each period, as far as the time allows
power_flow     one flow, with reactive limits, and the derivatives of its losses
equations      the power flow equations, their derivatives, and Newton-Raphson
"""
