"""`settlement.Market`: the analyses from Python, with frames in and out."""
