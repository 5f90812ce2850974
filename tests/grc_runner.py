"""Runs a flowgraph that grcc generated, and prints what its estimator gave.

usage: grc_runner.py GENERATED.py SAMPLES [NAME=VALUE ...]
"""

import importlib.util
import json
import sys
import time

import numpy as np
from gnuradio import blocks
from PyQt5 import Qt

path, wanted, *assignments = sys.argv[1:]
spec = importlib.util.spec_from_file_location("generated", path)
generated = importlib.util.module_from_spec(spec)
spec.loader.exec_module(generated)

application = Qt.QApplication([])
top = generated.main.__defaults__[0](**dict(each.split("=", 1) for each in assignments))
frequency = blocks.vector_sink_f()
top.connect(top.estimator, frequency)
top.start()
if hasattr(top, "show"):
    top.show()
deadline = time.monotonic() + 60
while len(frequency.data()) < int(wanted) and time.monotonic() < deadline:
    application.processEvents()
    time.sleep(0.05)
for _ in range(6):
    application.processEvents()
    time.sleep(0.05)
top.stop()
top.wait()
print(json.dumps(float(np.array(frequency.data())[int(wanted) - 1])))
