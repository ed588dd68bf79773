"""Usage: python release_card.py MEASUREMENTS OUTPUT"""

import sys

import fetcard

result = fetcard.release(sys.argv[1], sys.argv[2], name="dut", limit=3)
best = max(result.model.points, key=lambda point: point.elements["gm"])
print(best.id, f"|S21| at 10 GHz: {result.model.network(best, 10e9).s_db[0, 1, 0]:.1f} dB")
sys.exit(0 if result.passed else 1)
