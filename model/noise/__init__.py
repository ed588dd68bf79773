"""The noise of a two-port: its parameters, its closed form, and the parts that make it in a card."""
