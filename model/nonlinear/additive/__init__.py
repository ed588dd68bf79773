"""The additive form of the card, which version 0.2.0 fitted. It can make energy, and is only read and written."""
