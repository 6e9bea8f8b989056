"""Scoring the candidates of any engine.

`annotation` matches a candidate's ions to the peaks, and `assignment` lets the candidates of a scan
compete for them. Each winner is a hit and gets `subscores`, which the `discriminant` weighs. A
co-isolated hit must also stand clear of its `relatives`, which decoys cannot stand in for.

No hit is scored by a model that saw its sequence. Predicted mobility is no subscore, since it
gained nothing on held-out peptides.
"""
