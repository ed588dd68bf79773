"""The extraction of a FET: seed, select, joint fit, cards, uncertainty."""
