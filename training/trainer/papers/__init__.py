"""The papers' acoustic and language models, for comparison. None of them is in the product."""
